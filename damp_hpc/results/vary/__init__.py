"""The results file of a parameter study: the rows of all its points, and each point's plan and best design."""
