"""The keyword files of Abaqus and CalculiX."""
