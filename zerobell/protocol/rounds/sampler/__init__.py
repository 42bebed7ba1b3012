"""Exact samplers of the inputs and of a simulation's outputs, and the counted bits that they draw on."""
