"""A dispatcher that shares requests among the planners of several aircraft."""
