"""The mathematics of putting a flight on a bench: the scale, and the virtual lines."""
