"""A job over several batteries: who goes in which sortie, in what order, and how fast."""
