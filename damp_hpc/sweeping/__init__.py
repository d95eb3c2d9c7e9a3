"""Running a sweep: workers, chunks, MPI and signals."""
