"""The one place where the host meets `firmware_sim`."""
