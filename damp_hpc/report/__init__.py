"""From a results file to pictures, an HTML page and a CSV table."""
