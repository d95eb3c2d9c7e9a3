"""Local worker processes, MPI ranks and signals."""
