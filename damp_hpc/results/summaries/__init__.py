"""What the rows of a results file add up to. Nothing here draws."""
