"""`Design`, and all that can be said of one design. Nothing here draws or prints."""
