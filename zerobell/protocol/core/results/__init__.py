"""What some rounds come to: their stretches, the length that those earn, and how that is stored and told."""
