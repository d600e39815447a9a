"""Serving users from within range: where from, in what order and how fast."""
