"""Finding the keys of a scenario or a rig that were given, and play no part."""
