"""Records of ground acceleration or of force, with one module for each format."""
