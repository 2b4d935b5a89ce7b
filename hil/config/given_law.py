"""A law that is handed over as an object, as from a notebook, in place of one that a scenario names."""

import copy
import linecache
from numbers import Real
from pathlib import Path
from typing import Any

from msgspec import structs, to_builtins

from hil.config.document import plain
from hil.config.law_files import Sources, read_sources
from hil.config.validate import MAX_MAGNITUDE
from hil.errors import Refused
from tethercore.laws.base import Law

NOTEBOOK_MODULE = "notebook"  # the module's name for code that is in no file


class GivenLaw:
    """Keeps a copy of a law as it was when given. Each flight gets a copy of that, so that none inherits a state."""

    def __init__(self, law: object) -> None:
        if isinstance(law, type) and issubclass(law, Law):
            raise Refused(f"law: is a class. Give an instance, such as {law.__name__}(target_m=1000).")
        if not isinstance(law, Law):
            raise Refused(f"law: is {repr(law)[:60]}. Give an instance of a class derived from tethercore.Law.")
        target_m: object = law.target_m
        if not (isinstance(target_m, Real) and 0 < float(target_m) <= MAX_MAGNITUDE):
            raise Refused(f"law: its target_m is {target_m!r}. Give a number above 0.")
        self._law = law
        self._law = self.new()
        module, self.folder, self.sources = _source(type(law))
        self.name = f"{module}:{type(law).__name__}"

    def new(self) -> Law:
        """Return a fresh copy of the law. Raises Refused if it cannot be copied."""
        law = self._law
        try:
            fields, attributes = copy.deepcopy((structs.asdict(law), vars(law)))
            # A NumPy float32 would make every sum that it touches as coarse as itself.
            fields = {name: plain(value) if getattr(value, "ndim", 1) == 0 else value for name, value in fields.items()}
            fresh = structs.replace(law, **fields)
        except Exception as error:
            raise Refused(
                f"law: cannot be copied, and each flight needs a copy: {error}. Make that in start()."
            ) from error
        vars(fresh).update(attributes)
        return fresh

    def keys(self) -> dict[str, Any]:
        """Return the law as a `[control]` table. A value that no file could hold is replaced by its repr."""
        fields = structs.asdict(self._law)
        return {name: _as_file_value(value) for name, value in fields.items()} | {"law": self.name}


def _as_file_value(value: Any) -> Any:
    try:
        return to_builtins(plain(value), str_keys=True)
    except (TypeError, RecursionError):
        return repr(value)


def _source(kind: type[Law]) -> tuple[str, Path | None, Sources]:
    """Return the name, the folder and the text of the module that defines a law's class, for the log."""
    ancestors = [each for each in kind.__mro__ if not each.__module__.startswith("tethercore.")]
    codes = (getattr(method, "__code__", None) for each in ancestors for method in vars(each).values())
    files = list(dict.fromkeys(code.co_filename for code in codes if code))
    if files and (path := Path(files[0]).absolute()).stem.isidentifier() and path.is_file():
        return path.stem, path.parent, read_sources(path.parent, path.stem)
    cells = "\n\n".join(filter(None, ("".join(linecache.getlines(file)) for file in reversed(files))))
    return NOTEBOOK_MODULE, None, {f"{NOTEBOOK_MODULE}.py": cells} if cells else {}
