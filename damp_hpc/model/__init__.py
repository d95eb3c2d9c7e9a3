"""The structure: beams, chains and matrices, their modes, their internal damping, and places on them."""
