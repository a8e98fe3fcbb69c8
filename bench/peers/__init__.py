"""The same problems, solved as a good user of each other tool would solve them."""
