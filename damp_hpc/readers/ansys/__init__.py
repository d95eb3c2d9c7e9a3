"""The binary files of Ansys Mechanical APDL."""
