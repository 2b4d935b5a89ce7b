"""Understanding the whole of a unit as people write it, or none of it.

Pint knows the names, prefixes and values. It is asked about one word at a time, and never given an expression: it would
work out 10**10**10, and would let a word with no dimension, such as `percent` or `turn`, scale a length.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from math import tau
from typing import Any, NamedTuple


@dataclass(frozen=True)
class Dimension:
    """What a unit measures."""

    name: str
    examples: str
    pint_names: tuple[str, ...]
    """Its units, the SI one first. Pint has many more, which would make `length_th` thou and `rate_c` light's speed."""


TIME = Dimension("time", "s, ms, min or h", ("second", "minute", "hour", "day"))
LENGTH = Dimension("length", "m, mm, km or ft", ("meter", "micron", "inch", "foot", "yard", "mile", "nautical_mile"))
SPEED = Dimension(
    "speed",
    "m/s, mm/s, km/h or ft/s",
    ("meter_per_second", "kilometer_per_hour", "foot_per_second", "mile_per_hour", "knot"),
)
FORCE = Dimension(
    "force", "N, mN, gf, kgf or lbf", ("newton", "dyne", "force_gram", "force_kilogram", "force_ounce", "force_pound")
)
TURNS = Dimension("turns", "turns, deg or rad", ())
ANGLE = Dimension("angle", "deg, rad or mrad", ())
_ANGLES_RAD = {**dict.fromkeys(("deg", "degree", "degrees"), tau / 360), "rad": 1.0, "radians": 1.0, "mrad": 1e-3}


class Unit(NamedTuple):
    """A unit's dimension, and what one of it is in SI."""

    dimension: Dimension
    si_value: float


_COMMON = {
    "s": Unit(TIME, 1.0),
    "sec": Unit(TIME, 1.0),
    "ms": Unit(TIME, 1e-3),
    "min": Unit(TIME, 60.0),
    "h": Unit(TIME, 3600.0),
    "m": Unit(LENGTH, 1.0),
    "mm": Unit(LENGTH, 1e-3),
    "cm": Unit(LENGTH, 1e-2),
    "km": Unit(LENGTH, 1e3),
    "in": Unit(LENGTH, 0.0254),  # which `Length in km` has to be tried as
    "N": Unit(FORCE, 1.0),
    "mN": Unit(FORCE, 1e-3),
    "kN": Unit(FORCE, 1e3),
    **dict.fromkeys(("turn", "turns", "rev", "revs", "wrap", "wraps"), Unit(TURNS, 1.0)),
    **dict.fromkeys(("deg", "degree", "degrees"), Unit(TURNS, 1 / 360)),
    "rad": Unit(TURNS, 1 / tau),
}
"""These need no Pint, which takes most of a second to load."""
_COMMON_IN_ANY_CASE = {word.lower(): unit for word, unit in _COMMON.items()}
_TOLD_BY_CASE = ("Mm", "Ms", "MN", "kn")
"""These are other units than the common ones with the same letters."""
_PREFIXES = ("nano", "micro", "milli", "centi", "deci", "deca", "kilo", "mega")
_PREFIXED = ("second", "meter", "newton", "force_gram")

POWER_ADVICE = "A power of ten goes before the unit and inside its brackets, as in (10^3 m)."
_MAX_CHARACTERS = 80
_SUPERSCRIPTS = re.compile("[⁺⁻⁰¹²³⁴-⁹]+")
_SPELLINGS = str.maketrans(
    "\u2212\u2013\u2014\xd7\xb7\u22c5\u2215\u2044\u3010\u3011", "---***//[]", "$\u200b\u200e\u200f\xad"
)
"""Dashes, signs of product and quotient, and brackets; and what is dropped: TeX's $, and marks that do not show."""
_WORD = r"[^\W\d_]+"
_BRACKETED = re.compile(r"(?:in[ _]?)?[(\[{<]+ ?(.*?) ?[)\]}>]+", re.IGNORECASE)
_MULTIPLIER = re.compile(
    r"""[x*]?\ ?
    (?: (?:1\ ?[x*]\ ?)? 10 (?:\^|(?=-)) (?P<power>[-+]?\d\d?)
      | (?P<number> 1(?:\.0)?e[-+]?\d\d? | 0[.,]0*1 | 10* ) )
    [ _*]* (?P<unit>[^\W\d_].*)""",
    re.IGNORECASE | re.VERBOSE,
)
_QUOTIENTS = (
    re.compile(
        rf"({_WORD})(?:\.? ?/ ?|[ _.-]per[ _.-]|[ _.-]+)({_WORD})", re.IGNORECASE
    ),  # m/s, and m_s as in our keys
    re.compile(rf"({_WORD})[ _.*]+({_WORD}) ?\^?-1"),  # m s^-1
    re.compile(r"([mckμu]?m)p?(s|sec|min|h)(?:\^?-1)?", re.IGNORECASE),  # kmh, ms^-1
)


def plain(text: str) -> str:
    """Return text with one spelling for each of powers, products, minus signs, micro signs and spaces."""
    text = _SUPERSCRIPTS.sub(r"^\g<0>", text)
    text = unicodedata.normalize("NFKC", text)
    text = text.translate(_SPELLINGS)
    text = re.sub(r"(?<=\w)\*\*(?=[-+\d(])", "^", text).replace("\\mu", "μ")
    text = re.sub(r"\^[({]([-+]?\d+)[)}]", r"^\1", text)
    return " ".join(text.split())


def unbracketed(text: str) -> str:
    """Return a unit without the brackets round it."""
    match = _BRACKETED.fullmatch(text) if len(text) <= _MAX_CHARACTERS else None
    return match[1] if match else text


def si_value(text: str, dimension: Dimension) -> float:
    """Return what one of this unit is in SI. Raises ValueError, naming it, unless it is wholly one of `dimension`."""
    shown = repr(text[:_MAX_CHARACTERS])
    other = None
    for unit in _readings(unbracketed(plain(text))) if len(text) <= _MAX_CHARACTERS else ():
        if unit.dimension is dimension:
            return unit.si_value
        other = other or unit.dimension
    if other:
        raise ValueError(f"{shown} is a unit of {other.name}, not of {dimension.name}. Use {dimension.examples}.")
    advice = f"Use {dimension.examples}."
    if re.search("10|00", text):
        advice += f" {POWER_ADVICE}"
    raise ValueError(f"{shown} is not understood as a unit of {dimension.name}. {advice}")


def _readings(text: str) -> Iterator[Unit]:
    """Yield each unit that the text could be. No two have the same dimension: `ms` is a time, or else a speed."""
    text = text.replace("\N{DEGREE SIGN}", "deg").removesuffix(".")  # as in sec.
    yield from _multiples(text)
    if match := re.fullmatch("in[ _.-](.+)", text, re.IGNORECASE):  # the word, where it was not the inch
        yield from _multiples(match[1])


def _multiples(text: str) -> Iterator[Unit]:
    multiplier = 1.0
    if match := _MULTIPLIER.fullmatch(text):
        multiplier = float(f"1e{match['power']}" if match["power"] else match["number"].replace(",", "."))
        text = match["unit"]
    for unit in _units(text):
        yield Unit(unit.dimension, multiplier * unit.si_value)


def _units(text: str) -> Iterator[Unit]:
    if re.fullmatch(_WORD, text) and (unit := _named(text)):
        yield unit
    if text.lower() in _ANGLES_RAD:
        yield Unit(ANGLE, _ANGLES_RAD[text.lower()])
    for pattern in _QUOTIENTS:
        if match := pattern.fullmatch(text):
            time = _named(match[2])
            length = _named(match[1]) if time and time.dimension is TIME else None
            if time and length and length.dimension is LENGTH:
                yield Unit(SPEED, length.si_value / time.si_value)


@lru_cache(maxsize=256)
def _named(word: str) -> Unit | None:
    """Return the unit that one word names. Its case counts wherever it could tell two units apart."""
    if word not in _TOLD_BY_CASE and word.lower() in _COMMON_IN_ANY_CASE:
        return _COMMON_IN_ANY_CASE[word.lower()]
    # A symbol with a prefix is short. NM is no nanometre, and a Greek capital mu is no micro.
    return _from_pint(word) or _from_pint(word.lower(), prefixed=len(word) > 3)


def _from_pint(word: str, prefixed: bool = True) -> Unit | None:
    registry = _registry()
    for prefix, name, _ in registry.parse_unit_name(word):
        if not prefix or (prefixed and prefix in _PREFIXES and name in _PREFIXED):
            for dimension in (TIME, LENGTH, SPEED, FORCE):
                if name in dimension.pint_names:
                    return Unit(dimension, registry.Quantity(1.0, prefix + name).m_as(dimension.pint_names[0]))
    return None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
