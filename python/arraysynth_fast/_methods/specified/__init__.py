"""The search and the report for specified problems, which run on the general core."""
