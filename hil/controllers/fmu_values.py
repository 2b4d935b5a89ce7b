"""Which values an FMU's variable can hold. FMPy would let a whole number wrap round."""

from math import inf
from typing import Any

FLOATS = ("Real", "Float64", "Float32")
RANGES = {
    **dict.fromkeys(("Integer", "Enumeration"), (-(2**31), 2**31 - 1)),
    **{f"Int{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (8, 16, 32, 64)},
    **{f"UInt{bits}": (0, 2**bits - 1) for bits in (8, 16, 32, 64)},
}
WHOLE = tuple(RANGES)


def why_not_held(variable: Any, value: float | str) -> str | None:
    """Return what stands in the way, in words that follow the variable's name, if anything does."""
    kind = variable.type
    if isinstance(value, str) or kind not in (*FLOATS, *WHOLE, "Boolean"):
        return None if isinstance(value, str) and kind == "String" else f"has the type {kind}"
    if (kind in WHOLE and not float(value).is_integer()) or (kind == "Boolean" and value not in (0, 1)):
        return f"has the type {kind}"
    items = [int(item.value) for item in getattr(variable.declaredType, "items", None) or ()]
    if items and value not in items:
        return f"can only be {', '.join(map(str, items))}"
    low, high = RANGES.get(kind, (-inf, inf))
    low = max(low, _limit(variable, "min", -inf))
    high = min(high, _limit(variable, "max", inf))
    return None if low <= value <= high else f"can only be {low:g} to {high:g}"


def _limit(variable: Any, name: str, default: float) -> float:
    limits = (getattr(each, name, None) for each in (variable, variable.declaredType))
    return next((float(limit) for limit in limits if limit is not None), default)
