"""The habits that docs/architecture.md asks of the source, as far as a program can check them."""

import ast
from functools import cache

from tests.support import ROOT

PACKAGES = ("tethercore", "firmware_sim", "hil")
MAX_ATTRIBUTES = 19
# The plug-in interfaces are built on these writes: firmware sets its motor's setpoints, and a driver its own reading.
PLUG_IN_WRITES = {"firmware_sim/drives": "motor", "hil/drives": "reading", "hil/analysis/replay.py": "reading"}
# These objects belong to Python or to a library, which offer no other way.
FOREIGN_WRITES = {"sys", "warnings", "loaded", "network", "self._sdo", "bus.serialPortOrig", "dispatcher"}


@cache
def nodes():
    paths = sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    return [
        (path.relative_to(ROOT).as_posix(), node) for path in paths for node in ast.walk(ast.parse(path.read_text()))
    ]


def written_attributes(tree):
    return [node for node in ast.walk(tree) if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)]


def test_a_line_assigns_one_thing():
    crowded = [
        f"{path}:{node.lineno}"
        for path, node in nodes()
        if isinstance(node, ast.Assign)
        and (len(node.targets) > 1 or (isinstance(node.targets[0], ast.Tuple) and isinstance(node.value, ast.Tuple)))
    ]
    assert crowded == []


def test_no_class_holds_twenty_attributes_with_those_that_it_inherits():
    classes = [(path, node) for path, node in nodes() if isinstance(node, ast.ClassDef)]

    def attributes(path, node):
        names = {each.attr for each in written_attributes(node) if ast.unparse(each.value) == "self"}
        fields = [each for each in node.body if isinstance(each, ast.AnnAssign)]
        names |= {each.target.id for each in fields if "ClassVar" not in ast.unparse(each.annotation)}
        bases = {ast.unparse(base).partition("[")[0].rpartition(".")[2] for base in node.bases}
        for other_path, other in classes:
            if other.name in bases and other is not node and other_path.split("/")[0] == path.split("/")[0]:
                names |= attributes(other_path, other)
        return names

    # A table of keys has as many fields as its part of a file has keys.
    counts = {f"{path}:{node.name}": len(attributes(path, node)) for path, node in classes if "/config/" not in path}
    assert {name: count for name, count in counts.items() if count > MAX_ATTRIBUTES} == {}


def test_no_object_writes_into_another():
    def is_allowed(path, owner):
        by_plug_in = any(path.startswith(place) and owner.endswith(name) for place, name in PLUG_IN_WRITES.items())
        return owner == "self" or owner in FOREIGN_WRITES or by_plug_in

    writes = [
        f"{path}:{write.lineno} {ast.unparse(write)}"
        for path, node in nodes()
        if isinstance(node, ast.Module)
        for write in written_attributes(node)
        if not is_allowed(path, ast.unparse(write.value))
    ]
    assert writes == []
