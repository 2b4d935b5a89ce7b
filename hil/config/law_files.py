"""A user's law as files: finding the modules beside it that it imports, and loading them as they now are."""

import ast
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib import invalidate_caches
from importlib.util import cache_from_source, decode_source
from pathlib import Path, PurePosixPath
from types import ModuleType

Sources = dict[str, str]
"""The text of each file, by its path from the law's folder."""

OUR_PACKAGES = ("hil", "tethercore", "firmware_sim")  # these lie beside a law that is kept in a checkout

_imported: dict[str, tuple[Path, Sources]] = {}
"""Helper modules by name, with the folder and the sources of the law that they were imported for."""
_flown: set[Path | None] = set()
"""The folders whose laws have flown in this process. Their helpers and libraries may still hold that flight's state."""


def note_flight(folder: Path | None) -> None:
    """Remember that a user's law in this folder is about to fly."""
    _flown.add(folder)


def has_flown(folder: Path | None) -> bool:
    return folder in _flown


def read_sources(folder: Path, module: str) -> Sources:
    """Return the text of a module and of whatever it imports from this folder, without running any of it."""
    sources: Sources = {}
    waiting = [module]
    while waiting:
        for name in _candidate_files(waiting.pop()):
            if name not in sources and (text := _read(folder / name)) is not None:
                sources[name] = text
                imports = _imports(text, PurePosixPath(name).parts[:-1])
                waiting += [found for found in imports if found.partition(".")[0] not in OUR_PACKAGES]
    return sources


def _candidate_files(module: str) -> Iterator[str]:
    """Yield each path at which a dotted module, or a package above it, could be."""
    parts = module.split(".")
    for count in range(1, len(parts) + 1):
        yield from ("/".join(parts[:count]) + ending for ending in (".py", "/__init__.py"))


def _read(path: Path) -> str | None:
    try:
        data = path.read_bytes()
    except OSError:
        return None
    try:
        return decode_source(data)
    except (SyntaxError, ValueError):  # saved in a code page, which Python will complain of if it matters
        return data.decode("cp1252", "replace")


def _imports(text: str, package: tuple[str, ...]) -> Iterator[str]:
    """Yield the dotted name of everything that a module of `package` with this text imports."""
    with suppress(SyntaxError, ValueError, RecursionError):  # loading it will say so
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = package[: len(package) + 1 - node.level] if node.level else ()
                yield from (".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names)


def load_module(folder: Path, module: str) -> tuple[ModuleType, Sources]:
    """Run the law's file. Its helpers are run again if any of the files has changed, or is another folder's."""
    sources = read_sources(folder, module)
    path = folder / f"{module}.py"
    _forget_stale_helpers(folder, sources)
    loaded = ModuleType(f"tether_hil_law_{module}")
    sys.modules[f"tether_hil_law_{module}"] = loaded
    loaded.__file__ = str(path)
    before = set(sys.modules)
    wrote_no_bytecode = sys.dont_write_bytecode
    # Bytecode is trusted by its source's size and second, so it could hide a quick edit.
    sys.dont_write_bytecode = True
    sys.path.append(str(folder))
    invalidate_caches()
    try:
        exec(compile(sources[path.name], str(path), "exec", dont_inherit=True), vars(loaded))
    finally:
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = wrote_no_bytecode
        for name in (set(sys.modules) - before) | (set(sys.modules) & set(map(module_of, sources))):
            if _lies_in(folder, name) and name.partition(".")[0] not in OUR_PACKAGES:
                sources |= read_sources(folder, name)  # also what was imported by a name in a variable
                _imported[name] = (folder, sources)
    return loaded, sources


def module_of(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def _lies_in(folder: Path, module: str) -> bool:
    """Return whether a module that has been imported came from this folder."""
    file = getattr(sys.modules[module], "__dict__", {}).get("__file__")
    return any(Path(str(file)) == folder / name for name in list(_candidate_files(module))[-2:])


def forget_helpers() -> None:
    """Make Python import every law's helper modules afresh."""
    for name in _imported:
        sys.modules.pop(name, None)
    _imported.clear()


def _forget_stale_helpers(folder: Path, sources: Sources) -> None:
    """Make Python import a law's helper modules afresh, if they were another folder's or have changed."""
    if any(where != folder or changed_files(folder, then) for where, then in _imported.values()):
        forget_helpers()
    for name in sources:
        if module_of(name) not in sys.modules:
            with suppress(OSError):
                Path(cache_from_source(str(folder / name))).unlink()


def changed_files(folder: Path, sources: Mapping[str, str]) -> list[str]:
    """Return the names of the sources whose text in this folder is no longer the same, or that have gone."""
    return [name for name, text in sources.items() if not is_module_path(name) or _read(folder / name) != text]


def is_module_path(name: str) -> bool:
    """Return whether a name is a module's relative path. One from a log or job must not lead out of its folder."""
    return name.endswith(".py") and all(part.isidentifier() for part in name.removesuffix(".py").split("/"))
