"""Tether physics and control laws, in orbital SI units, with no I/O, clock or thread.

A control law is written against the names below. Everything else is internal.

- `Law` is the class to derive from. Start with `help(Law)`, which has an example.
- `Setup` is what a law is given once, and `Seen` is what it is given each tick.
- `Tension`, `Rate`, `ReelAngle` and `Brake` are what it may return. `Command` is the type that stands for any of them.
- `Positive` (at least 1e-12) and `NonNegative` are types for a law's keys: floats that are checked as a file is read.
- `Table` is the class to derive a driver's or a load cell's `Options` from.
"""

from tethercore.config.keys import NonNegative, Positive, Table
from tethercore.laws.base import Brake, Command, Law, Rate, ReelAngle, Seen, Setup, Tension

__all__ = [
    "Brake",
    "Command",
    "Law",
    "NonNegative",
    "Positive",
    "Rate",
    "ReelAngle",
    "Seen",
    "Setup",
    "Table",
    "Tension",
]
