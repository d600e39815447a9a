"""Where an aircraft's topics and services are."""

from uav_planner.model.aircraft import plain_name


def within(aircraft: str, name: str) -> str:
    """From a dispatcher's namespace. One aircraft alone has no id, and no namespace of its own."""
    return f"{plain_name(aircraft)}/{name}" if aircraft else name
