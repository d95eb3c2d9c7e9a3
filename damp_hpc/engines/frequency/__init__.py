"""The `frequency` engine, which integrates over frequency and needs no eigendecomposition."""
