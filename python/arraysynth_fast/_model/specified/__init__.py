"""Specified problems: those whose goal only the general core supports."""
