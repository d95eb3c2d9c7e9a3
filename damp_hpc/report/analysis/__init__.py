"""The numbers of the report. Nothing here draws or formats."""
