"""The flight computer: its sensors, its controllers, and the sequence of phases."""
