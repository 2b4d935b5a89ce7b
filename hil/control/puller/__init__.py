"""The two kinds of bench with a puller: one with a motor on its deployer, and one with a passive deployer."""
