"""A user's table as a grid of cells, and the numbers in them."""
