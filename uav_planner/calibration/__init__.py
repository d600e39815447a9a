"""Fits a vehicle to its flights, and measures it on flights that the fit has not seen."""
