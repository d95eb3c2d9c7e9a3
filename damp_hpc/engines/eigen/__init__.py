"""The `structured` and `lapack` engines, which work from an eigendecomposition of the damped system."""
