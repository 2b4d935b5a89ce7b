"""The equations of motion: the orbit, the two bodies, the line and the robot."""
