"""What several commands say, for people and as JSON."""
