"""The tables of keys that describe a mission, as a scenario file gives them."""
