"""The host's side of each load cell's protocol. `LoadCell` is what a user's own reader is written against."""

from hil.sensors.base import LoadCell

__all__ = ["LoadCell"]
