"""Given arrays and their patterns: array factors, levels and figures."""
