"""Each analysis in floating point, and the search for its best parameters."""
