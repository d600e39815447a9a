"""What every search shares: its budget, its cooling, and its sense of scale."""
