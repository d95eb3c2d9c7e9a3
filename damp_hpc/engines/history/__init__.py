"""Time histories of a linear structure with nonlinear dampers: their peaks, and the derivatives of those."""
