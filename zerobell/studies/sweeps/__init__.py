"""A study at every point of a grid, with its table and its plot."""
