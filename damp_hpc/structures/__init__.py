"""Beams, chains and imported matrices, with their modes and internal damping."""
