"""Checks, frozen records, threads and files: nothing here knows of arrays."""
