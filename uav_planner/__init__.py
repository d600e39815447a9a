"""Least-energy routes for a drone that must reach ground users before their deadlines.

The public Python interface is what `uav_planner.model`, `uav_planner.solve` and
`uav_planner.formats` list in `__all__`. Everything else may change between releases.
"""
