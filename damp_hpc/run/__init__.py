"""Sweeps and searches: they propose placements, hand them to workers and store the rows."""
