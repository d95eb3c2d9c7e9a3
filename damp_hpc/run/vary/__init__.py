"""Parameter studies: the points of `[vary]` as tasks."""
