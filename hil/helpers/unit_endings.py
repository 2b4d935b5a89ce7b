"""The unit that ends a name."""

from collections.abc import Collection

UNITS = {
    **{name: name for name in ("m", "km", "mm", "s", "ms", "us", "deg", "rad", "rev", "N", "J", "A", "W", "V", "kg")},
    **{f"{name}_s": f"{name}/s" for name in ("m", "rad", "deg", "rev")},
    "m_s2": "m/s^2",
    "rad_s2": "rad/s^2",
    "Nm": "N m",
    "N_m": "N/m",
    "N_s": "N s",
    "N_s_m": "N s/m",
    "N2_s": "N^2 s",
    "kg_m2": "kg m^2",
    "1_s": "1/s",
    "C": "degC",
    "hz": "Hz",
    "percent": "%",
}
_PARTS = {part for ending in UNITS for part in ending.split("_")} - {"1"}


def split_unit(name: str, others: Collection[str] = ()) -> tuple[str, str]:
    """Return a name without its unit, and the unit. An ending counts only if all of it is known.

    A `1` before the unit is a number and no numerator if `others` has the like name with a `0` or a `2`.
    """
    words = name.split("_")
    is_numbered = words[-2:-1] == ["1"] and any("_".join([*words[:-2], digit, words[-1]]) in others for digit in "02")
    for count in range(1, len(words)):
        ending = "_".join(words[count:])
        if ending in UNITS and not (is_numbered and ending == "1_s"):
            is_part_of_more = words[count - 1] in _PARTS or (words[count - 1 :] == ["1", "m"] and not is_numbered)
            return (name, "") if count > 1 and is_part_of_more else ("_".join(words[:count]), UNITS[ending])
    return name, ""


def may_hold_unit(name: str) -> bool:
    return not _PARTS.isdisjoint(name.split("_")[1:])
