"""The requests and their statuses. Nothing here knows of a vehicle's state."""
