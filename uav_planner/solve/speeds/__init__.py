"""Hops at their best speeds: for one order, and at a price on time."""
