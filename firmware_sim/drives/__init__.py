"""The emulated firmware of each drive."""
