"""Tables of numbers and the matrix formats that are plain text."""
