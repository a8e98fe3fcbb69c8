"""The methods, and the run that each is a part of."""
