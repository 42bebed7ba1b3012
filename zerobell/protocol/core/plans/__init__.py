"""A plan: its rules, the length that they give, its file and its summary."""
