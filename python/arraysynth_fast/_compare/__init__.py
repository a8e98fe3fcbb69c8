"""Solvers side by side, on the same problems, seeds, threads and budget."""
