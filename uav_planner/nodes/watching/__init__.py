"""The console's topics and services."""
