"""The real line between a deployer and a puller: its parameters, its load cell and its tension estimate."""
