"""What the local search and the proof both work with."""
