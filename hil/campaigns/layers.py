"""Laying a campaign's tables of changes over each other, and finding the keys that thereby do nothing."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

Layer = tuple[str, Mapping[str, Any]]
"""What comes before a table's keys in the campaign's file, such as "set.", and its changes by dotted key."""


def _replaces(key: str, other: str) -> bool:
    return other == key or other.startswith(f"{key}.")


def merge(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Return the changes in the order in which to make them, so that a later layer always wins.

    Within a layer, a whole table or list comes before a change to a part of it.
    """
    merged: dict[str, Any] = {}
    for layer in layers:
        merged = {old: value for old, value in merged.items() if not any(_replaces(key, old) for key in layer)}
        merged |= {key: layer[key] for key in sorted(layer, key=lambda key: _wholes(key, layer))}
    return merged


def _wholes(key: str, layer: Mapping[str, Any]) -> int:
    return sum(_replaces(other, key) for other in layer)


def overridden(layers: Sequence[Layer]) -> dict[str, str]:
    """Return each key that a later layer replaces, with the key that does so. Both begin with their table's name."""
    return {
        f"{name}{key}": f"{later_name}{later_key}"
        for place, (name, layer) in enumerate(layers)
        for key in layer
        for later_name, later in layers[place + 1 :]
        for later_key in later
        if _replaces(later_key, key)
    }


def dotted_keys(table: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Yield every dotted key of a table. One that is written both with quotes and without comes twice."""
    for key, value in table.items():
        yield from dotted_keys(value, f"{prefix}{key}.") if isinstance(value, dict) and value else [prefix + key]
