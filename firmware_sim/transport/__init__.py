"""What carries packets between the host and an emulated device: wires and dongles."""
