"""The dispatcher node's helpers."""
