"""The book of open requests, and when to replan. It is given the time, and never reads a clock."""
