"""Tether physics and control laws, in orbital SI units, with no I/O, clock or thread.

The names below are what a control law is written against. Everything else is internal.
"""

from tethercore.config.keys import NonNegative, Positive
from tethercore.laws.base import Command, Law, Rate, ReelAngle, Seen, Setup, Tension

__all__ = ["Command", "Law", "NonNegative", "Positive", "Rate", "ReelAngle", "Seen", "Setup", "Tension"]
