"""The tick, and the clocks that pace it."""
