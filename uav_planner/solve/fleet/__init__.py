"""Several aircraft: who serves whom, and then each one's own plan."""
