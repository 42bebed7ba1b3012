"""The hash families: each one's entropy loss, seed and hash."""
