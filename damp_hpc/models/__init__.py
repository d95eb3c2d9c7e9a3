"""Structures, their modes and internal damping, and the modal form that the engines work on."""
