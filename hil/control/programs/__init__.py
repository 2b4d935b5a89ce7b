"""What a bench does between spin-up and braking, as far as that is the same on every kind of bench."""
