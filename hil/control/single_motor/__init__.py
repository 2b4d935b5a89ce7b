"""The bench with one motor, on which nothing pulls the line."""
