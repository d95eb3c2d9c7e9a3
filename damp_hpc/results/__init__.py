"""The results file: its layout, its one writer, and reading it."""
