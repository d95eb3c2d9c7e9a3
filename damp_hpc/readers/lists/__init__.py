"""Lists of numbers, lists of pairs and spectra."""
