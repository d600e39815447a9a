"""Fits a finished plan to the way in which it will be flown."""
