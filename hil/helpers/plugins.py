"""Finding a class by name: one of ours, or one that an installed package offers."""

from pkgutil import resolve_name
from typing import Any

from hil.errors import Refused, suggestion


def find(protocol: str, built_in: dict[str, str], group: str, where: str) -> Any:
    """Return the class for a protocol: one in `built_in`, or one that a package offers under the entry-point `group`.

    `where` names the file and the key, for error messages.
    """
    if protocol in built_in:
        return resolve_name(built_in[protocol])
    from importlib.metadata import entry_points  # slow, and only plug-ins need it

    offered = entry_points(group=group)
    if protocol not in offered.names:
        raise Refused(
            f'{where}: "{protocol}" is neither built in nor installed under {group}. '
            + suggestion(protocol, [*built_in, *offered.names])
        )
    try:
        return offered[protocol].load()
    except Exception as error:
        raise Refused(f'{where}: the plug-in for "{protocol}" failed to load: {error!r}') from error
