"""Searches that run a method again, on a problem that is changed in one respect."""
