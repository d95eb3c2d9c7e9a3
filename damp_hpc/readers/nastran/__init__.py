"""Nastran's DMIG and OUTPUT4 matrices."""
