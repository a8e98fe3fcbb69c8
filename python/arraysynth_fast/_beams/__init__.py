"""Beam tables: the settings of one design for many directions."""
