"""The names of DOFs and the coordinates of their nodes."""
