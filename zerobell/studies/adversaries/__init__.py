"""Devices that cheat, and the entropy that they leave."""
