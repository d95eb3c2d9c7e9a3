"""Study files: their keys, the built-in problems, and the plan of work that a study describes."""
