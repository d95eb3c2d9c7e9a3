"""Minimisation within bounds and a budget. Nothing here knows more of the problem than "parameters → f, g, H"."""
