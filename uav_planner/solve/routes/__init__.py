"""The search over routes, each with its own start, depot, vehicle and allowance."""
