"""The formats in which other programs write far fields."""
