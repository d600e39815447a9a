"""The book of requests, which knows nothing of a flight, and what a flight writes in it."""
