"""The methods of Tran et al.: their visiting orders, and their convex program for the speeds."""
