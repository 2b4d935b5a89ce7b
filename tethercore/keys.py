"""The path under which release 0.2.0 showed `Table` to the writers of plug-ins. Import it from `tethercore`."""

from tethercore.config.keys import NonNegative, Positive, Table

__all__ = ["NonNegative", "Positive", "Table"]
