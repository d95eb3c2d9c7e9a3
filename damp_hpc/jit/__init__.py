"""Compiled loops: arrays in, arrays out, no checks and no I/O."""
