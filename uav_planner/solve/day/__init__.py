"""Sorties that share a battery, recharge it or have a longest time, and repeated visits."""
