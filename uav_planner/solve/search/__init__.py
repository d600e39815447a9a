"""The local search: it gives the first plan, and carries problems too large to prove."""
