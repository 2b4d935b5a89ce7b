"""A rig file, and the kind of bench that it describes."""
