"""Finding a control law by the name in a scenario."""

import os
from pathlib import Path
from pkgutil import resolve_name

from hil.config.law_files import Sources, forget_helpers, load_module, read_sources
from hil.controllers.keys import OUTSIDE
from hil.errors import Refused, missing_package, suggestion
from tethercore.laws import BUILT_IN
from tethercore.laws.base import Law
from tethercore.laws.failure import describe_failure

NAMES = (*BUILT_IN, *OUTSIDE)
"""The laws that are no user's Python."""


def law_class(name: object, folder: Path | None, table: str) -> tuple[type[Law], Sources]:
    """Return the class of a law, with its source if it is a user's own.

    Args:
        name: A built-in name, or `module:Class` for a file in `folder`.
        folder: Where a user's law is. If it is None, no user code runs.
        table: The file and the table in which the name stands, for error messages.

    Raises:
        Refused: There is no such law, or it fails to load.
    """
    where = f"{table}.law"
    if not isinstance(name, str):
        raise Refused(f"{where}: is missing or is not text. {suggestion('', NAMES)}")
    if name in OUTSIDE:
        return OUTSIDE[name], {}
    if name in BUILT_IN:
        try:
            built_in: type[Law] = resolve_name(BUILT_IN[name])
        except ModuleNotFoundError as error:
            raise missing_package(str(error.name), f"The {name} law") from error
        return built_in, {}

    module_name, _, class_name = name.partition(":")
    if not (module_name.isidentifier() and class_name.isidentifier()):
        raise Refused(f'{where}: "{name}" is not a law. {suggestion(name, NAMES)} Your own is "my_module:MyLaw".')
    if folder is None:
        raise Refused(f'{where}: "{name}" is a user\'s own law, which a log never runs unasked. Pass --law-dir DIR.')
    path = folder / f"{module_name}.py"
    if not os.access(path, os.R_OK) or not path.is_file():
        raise Refused(f"{where}: there is no file {path} to read. Put the law's file beside the scenario.")
    try:
        module, sources = load_module(folder, module_name)
    except (Exception, SystemExit) as error:
        raise Refused(f"{where}: {path} failed to load: {describe_failure(error, str(path))}") from error
    found = getattr(module, class_name, None)
    if not (isinstance(found, type) and issubclass(found, Law)):
        raise Refused(f"{where}: {path} has no class {class_name}(Law). Derive yours from tethercore.Law.")
    return found, sources


def law_sources(name: str, folder: Path) -> Sources:
    """Return the source of the user's law of this name, even if it fails to load. Any other text has none."""
    module_name, _, class_name = name.partition(":")
    if not (module_name.isidentifier() and class_name.isidentifier()):
        return {}
    forget_helpers()  # one that is imported by a name in a variable is seen only as it loads
    try:
        return law_class(name, folder, "control")[1]
    except Refused:
        return read_sources(folder, module_name)
