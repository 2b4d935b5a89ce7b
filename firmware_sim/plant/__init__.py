"""What moves: motors with their reels and supply, the span of line, and the faults that are injected into them."""
