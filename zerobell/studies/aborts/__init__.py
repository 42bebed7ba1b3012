"""How often a device aborts under a plan."""
