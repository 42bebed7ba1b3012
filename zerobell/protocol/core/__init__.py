"""The declaration, plans, the one loop from rounds to bits, and its result."""
