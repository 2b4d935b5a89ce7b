"""Optimal trajectories, worked out before a flight. These need CasADi."""
