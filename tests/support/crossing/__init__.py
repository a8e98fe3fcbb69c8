"""Small random problems that cross features, and a plain NumPy judge of their results."""
