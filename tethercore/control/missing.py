"""What a law is given in place of a reading that the flight has no sensor for."""

from typing import Any, NoReturn

from tethercore.laws.failure import UnfitLaw

BINARY = ("add", "sub", "mul", "truediv", "floordiv", "mod", "divmod", "pow")
OTHERS = ("float", "int", "bool", "round", "neg", "pos", "abs", "lt", "le", "gt", "ge", "eq", "ne", "floor", "ceil")


class Missing:
    """It may be passed along and printed. Any use of it as a number is refused by name, where NaN would slip by."""

    def __init__(self, name: str, key: str) -> None:
        self._message = f"needs {name}, which is not measured with sensors.{key} = false"

    def refuse(self, *_: object) -> NoReturn:
        raise UnfitLaw(self._message)

    def __getattr__(self, name: str) -> Any:
        """NumPy's functions look for a method of their own name."""
        if name.startswith("_"):
            raise AttributeError(name)
        return self.refuse

    def __format__(self, _: str) -> str:
        return "missing"

    def __repr__(self) -> str:
        return "missing"


for _operation in (*BINARY, *(f"r{name}" for name in BINARY), *OTHERS):
    setattr(Missing, f"__{_operation}__", Missing.refuse)


def missing_readings(angles: bool, tension: bool, has_robot: bool) -> dict[str, Any]:
    """Return what takes the place of each field of `Seen` that these sensors lack."""
    found: dict[str, Any] = {} if tension else {"tension_N": Missing("tension_N", "tension")}
    if not angles:
        for name in ("pitch_rad", "pitch_rate_rad_s", "roll_rad", "roll_rate_rad_s"):
            found[name] = Missing(name, "angles")
        if has_robot:
            found |= {name: (Missing(name, "angles"),) * 3 for name in ("attitude_rad", "turning_rad_s")}
    return found
