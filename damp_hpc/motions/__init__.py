"""Ground motions and recorded forces: records, their spectra, targets, scaling and artificial records."""
