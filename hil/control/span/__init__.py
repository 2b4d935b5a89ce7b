"""The real line between a deployer and a puller: its parameters, its load cell, and the control of its tension."""
