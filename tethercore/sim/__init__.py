"""A whole flight, and the perfect reels on which it is flown without a bench."""
