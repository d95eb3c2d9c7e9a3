"""Steady amplitudes of every response to every load, with their derivatives, from one factorisation at a frequency."""
