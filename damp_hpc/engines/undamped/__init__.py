"""The `undamped` engine, which does the work of `structured` in a sweep or search with no internal damping."""
