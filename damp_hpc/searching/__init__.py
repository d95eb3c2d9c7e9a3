"""The search: designs grown and improved one move at a time, in independent rounds."""
