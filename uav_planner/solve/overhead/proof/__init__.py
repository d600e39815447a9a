"""The dynamic program that proves a plan, and its bounds."""
