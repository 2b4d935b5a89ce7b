"""Fitting a bench's parameters to the log of `identify`."""
