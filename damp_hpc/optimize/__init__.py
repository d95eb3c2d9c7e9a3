"""Minimisation over a box. Nothing here knows more of the problem than "ν → f, g, H"."""
