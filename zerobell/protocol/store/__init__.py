"""Series of blocks, kept so that no round is hashed twice."""
