"""Legs that go round zones and over the ground, as paths of straight segments."""
