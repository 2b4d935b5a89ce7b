"""Whatever a release made public still exists, and accepts the same calls. Its listing is never edited."""

import inspect
from importlib import import_module
from inspect import Parameter

import pytest

from tests.support import ROOT
from tests.surface import command_surface, python_surface

pytestmark = pytest.mark.interpreted  # compiled classes show neither their source nor all of their signatures

LINES = [line for path in sorted(ROOT.glob("tests/formats/*/surface.txt")) for line in path.read_text().splitlines()]
COMMAND_LINES = [line for line in LINES if line.startswith("tether-hil")]
PYTHON_LINES = [line for line in LINES if not line.startswith("tether-hil")]


def calls_of(signature):
    """The shortest and the longest call, by position and by keyword. Each argument's value is its own name."""
    every = list(signature.parameters.values())
    required = [parameter for parameter in every if parameter.default is Parameter.empty]
    for parameters in (required, every):
        for by_position in ({Parameter.POSITIONAL_ONLY}, {Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD}):
            by_keyword = {Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY} - by_position
            arguments = [parameter.name for parameter in parameters if parameter.kind in by_position]
            keywords = {parameter.name: parameter.name for parameter in parameters if parameter.kind in by_keyword}
            yield arguments, keywords


def accepts_the_calls_of(now, then):
    for arguments, keywords in calls_of(then):
        try:
            if now.bind(*arguments, **keywords).arguments != then.bind(*arguments, **keywords).arguments:
                return False
        except TypeError:
            return False
    open_ended = {Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD} & {each.kind for each in then.parameters.values()}
    return open_ended <= {each.kind for each in now.parameters.values()}


def signature_of(parameters):
    return inspect.signature(eval(f"lambda {parameters}: None"))


def test_every_public_name_exists_and_accepts_the_same_calls():
    surface = python_surface()
    broken = []
    for line in PYTHON_LINES:
        name, is_callable, parameters = line.removesuffix(")").partition("(")
        if name not in surface:
            broken.append(f"{line} is gone")
        elif is_callable and not (surface[name] and accepts_the_calls_of(surface[name], signature_of(parameters))):
            broken.append(f"{line} now takes {surface[name]}")
    assert PYTHON_LINES and not broken, "\n".join(broken)


def test_every_command_has_its_arguments_and_flags_and_requires_no_new_one():
    surface = command_surface()
    broken = []
    for line in COMMAND_LINES:
        command, _, usage = line.partition(":")
        usage = usage.strip()
        if command not in surface:
            broken.append(f"{command} is gone")
        elif not usage:
            required = [each.removesuffix("...") for each in surface[command] if not each.startswith("[")]
            before = [each.removesuffix("...") for each in COMMAND_LINES]
            broken += [f"{command} now requires {each}" for each in required if f"{line} {each}" not in before]
        elif not {usage, f"[{usage}]", f"{usage}..."} & set(surface[command]):  # it may become optional, or repeat
            broken.append(f"{line} is gone")
    assert COMMAND_LINES and not broken, "\n".join(broken)


@pytest.mark.parametrize(
    ("now", "accepts"),
    [
        ("a, b=..., *, c=...", True),
        ("a=..., b=..., c=..., d=...", True),
        ("a, renamed=..., *, c=...", False),
        ("b=..., a=..., *, c=...", False),
        ("a, b, *, c=...", False),
        ("a, *, b=..., c=...", False),
        ("a, /, b=..., *, c=...", False),
        ("a, b=...", False),
        ("a, b=..., *, c=..., d", False),
    ],
)
def test_a_signature_may_only_grow(now, accepts):
    assert accepts_the_calls_of(signature_of(now), signature_of("a, b=..., *, c=...")) == accepts


def test_the_base_of_a_plug_ins_options_is_still_where_help_showed_it():
    assert import_module("tethercore.keys").Table is import_module("tethercore").Table
