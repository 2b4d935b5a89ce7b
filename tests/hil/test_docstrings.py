"""Everything public has a docstring that names its arguments, and the examples in those docstrings run."""

import ast
import doctest
import inspect
import pydoc
import re
from importlib import import_module
from itertools import pairwise

import pytest

import hil
from hil.analysis.fitting.result import FitResult
from hil.analysis.report import Report
from hil.campaigns.run import CampaignResult
from hil.operations.check_result import CheckResult
from hil.pytest_plugin import Bench

PACKAGES = [import_module(name) for name in ("hil", "hil.drives", "hil.sensors", "tethercore", "firmware_sim")]
EXPORTED = [(package, name) for package in PACKAGES for name in package.__all__]
# These are in no `__all__`, but users are handed them.
RETURNED = (Bench, CampaignResult, CheckResult, FitResult, Report)


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).partition(".")[0] in ("hil", "tethercore", "firmware_sim")


def has_own_docstring(thing):
    """Constants and type aliases have none at run time."""
    return (inspect.isclass(thing) or inspect.isroutine(thing)) and is_ours(thing)


def members(kind):
    """The public methods and properties that we wrote, whether the class defines or inherits them."""
    found = {}
    for base in filter(is_ours, reversed(kind.__mro__)):
        for name, member in vars(base).items():
            if not name.startswith("_") and (inspect.isroutine(member) or isinstance(member, property)):
                found[name] = getattr(kind, name)
    return found


def public_objects():
    found = {f"{package.__name__}.{name}": getattr(package, name) for package, name in EXPORTED}
    found = {name: thing for name, thing in found.items() if has_own_docstring(thing)}
    found |= {kind.__name__: kind for kind in RETURNED}
    for name, kind in list(found.items()):
        if inspect.isclass(kind):
            found |= {f"{name}.{attribute}": member for attribute, member in members(kind).items()}
    return found


OBJECTS = public_objects()
CONSTANTS = [(package, name) for package, name in EXPORTED if not has_own_docstring(getattr(package, name))]


def docstring(thing):
    """A method may inherit its docstring. A class may not, nor does the one that a dataclass makes up count."""
    if not inspect.isclass(thing):
        return inspect.getdoc(thing) or ""
    text = inspect.cleandoc(vars(thing).get("__doc__") or "")
    return "" if text.startswith(f"{thing.__name__}(") else text


def documented_assignments(holder):
    """The names in a module or a class that have a docstring under their assignment, where editors find it."""
    tree = ast.parse(inspect.getsource(holder))
    body = tree.body[0].body if inspect.isclass(holder) else tree.body
    names = set()
    for statement, following in pairwise(body):
        match statement, following:
            case (
                ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)),
                ast.Expr(value=ast.Constant(value=str())),
            ):
                names.add(name)
    return names


def unmentioned_arguments(thing):
    try:
        arguments = inspect.signature(thing).parameters
    except (TypeError, ValueError):  # a property has no signature, and nor has an exception
        return []
    text = docstring(thing)
    if inspect.isclass(thing):
        for base in filter(is_ours, thing.__mro__):
            constructor = vars(base).get("__init__")
            text += " ".join(["", docstring(base), *documented_assignments(base)])
            if is_ours(constructor):
                text += f" {constructor.__doc__}"
        arguments = [
            name for name, each in arguments.items() if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        ]
    words = {"self", "cls", *re.findall(r"\w+", text)}
    return [name for name in arguments if not name.startswith("_") and name not in words]


def examples():
    """Each docstring that has an example, once, however many classes inherit it."""
    holders = {package.__name__: package for package in PACKAGES} | OBJECTS
    names = {docstring(thing): name for name, thing in holders.items() if ">>>" in docstring(thing)}
    return [pytest.param(name, text, holders[name], id=name) for text, name in names.items()]


@pytest.mark.parametrize("name", OBJECTS)
@pytest.mark.interpreted
def test_it_has_a_docstring_that_names_each_argument(name):
    assert docstring(OBJECTS[name]), f"{name} has no docstring"
    assert unmentioned_arguments(OBJECTS[name]) == []


@pytest.mark.parametrize(("package", "name"), CONSTANTS, ids=[name for _, name in CONSTANTS])
@pytest.mark.interpreted
def test_a_constant_or_alias_has_a_docstring_in_its_source(package, name):
    imports = [node for node in ast.walk(ast.parse(inspect.getsource(package))) if isinstance(node, ast.ImportFrom)]
    origins = [node.module for node in imports if name in [alias.name for alias in node.names]]
    assert name in documented_assignments(import_module(origins[0]) if origins else package)


@pytest.mark.parametrize(("name", "text", "holder"), examples())
def test_the_example_runs(name, text, holder):
    """As under `python -m doctest`, an example sees the names of the module that it stands in."""
    module = inspect.getmodule(getattr(holder, "fget", holder))
    example = doctest.DocTestParser().get_doctest(text, dict(vars(module)), name, None, 0)
    output = []
    result = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(example, out=output.append)
    assert not result.failed, "".join(output)


def test_help_shows_every_name_although_they_are_imported_on_first_use():
    page = pydoc.render_doc(hil, renderer=pydoc.plaintext)
    for name in hil.__all__:
        assert docstring(getattr(hil, name)).partition("\n")[0] in page, name
        assert re.search(rf"^    (class )?{name}\(", page, re.MULTILINE), name


def test_a_missing_docstring_or_argument_is_noticed():
    def move(length_m, speed_m_s):
        """Move `length_m` of line."""

    class Unexplained(hil.Refused):
        pass

    assert unmentioned_arguments(move) == ["speed_m_s"]
    assert not docstring(Unexplained)
