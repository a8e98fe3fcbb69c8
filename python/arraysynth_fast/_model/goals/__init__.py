"""What a pattern must achieve, as the user states it and as a list of limits."""
