"""The work on one placement, the same for `solve` and for a row of a sweep or a search."""
