"""From a results file, or one solved design, to pictures, an HTML page and a CSV table."""
