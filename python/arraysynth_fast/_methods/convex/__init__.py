"""The best weights for given positions, with a proof."""
