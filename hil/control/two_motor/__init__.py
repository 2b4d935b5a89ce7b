"""The bench with two motors: we command the deployer, and a puller plays the end body."""
