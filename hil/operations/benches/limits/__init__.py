"""What each kind of bench can do with a flight: the scale that suits it, and the limits that may refuse it."""
