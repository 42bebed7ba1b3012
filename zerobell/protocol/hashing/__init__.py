"""The hashed string, its seed, and the room that they need."""
