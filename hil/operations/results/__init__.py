"""What became of an operation, how that is judged, and how it reads to people."""
