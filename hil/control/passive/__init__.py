"""The bench with a passive deployer, which we do not command. A puller draws the line off it."""
