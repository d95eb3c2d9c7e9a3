"""Small things that every layer uses: array types, phrases, slow steps under way, and the cores at hand."""
