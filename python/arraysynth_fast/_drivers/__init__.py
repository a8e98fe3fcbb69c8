"""The methods. Each takes a `Session`, and leaves its best design there."""
