"""What counts and records say about a device. No certificate rests on any of this."""
