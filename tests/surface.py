"""Lists the public surface, one item a line. `python -m tests.surface` prints it, for a new release's listing.

A callable is listed with its arguments, where `=...` marks one that may be left out. A command is listed once for each
of its arguments and flags, in brackets if that may be left out.
"""

import ast
import inspect
import textwrap
from importlib import import_module

import typer

from hil.cli.main import app

MODULES = ("hil", "hil.drives", "hil.sensors", "tethercore", "firmware_sim")
SPECIAL_METHODS = ("__bool__", "__call__", "__contains__", "__getitem__", "__iter__", "__len__")


def python_surface():
    """Return each dotted name with its signature, or with None if it is not a function, method or class."""
    surface = {}
    for module in map(import_module, MODULES):
        for name in sorted(module.__all__):
            value = getattr(module, name)
            surface[f"{module.__name__}.{name}"] = _signature(value)
            if inspect.isclass(value):
                for member in sorted(_members(value)):
                    method = getattr(value, member, None)
                    signature = _signature(method) if inspect.isroutine(method) else None
                    surface[f"{module.__name__}.{name}.{member}"] = signature
    return surface


def _signature(value):
    if not (inspect.isroutine(value) or inspect.isclass(value)):
        return None
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # as for an exception that takes whatever its built-in base does
        return None
    bare = []
    for parameter in parameters:
        default = parameter.empty if parameter.default is parameter.empty else ...
        bare.append(inspect.Parameter(parameter.name, parameter.kind, default=default))
    return inspect.Signature(bare)


def _members(cls):
    names = set()
    for base in cls.__mro__:
        if base.__module__.partition(".")[0] in MODULES:
            names |= {*vars(base), *inspect.get_annotations(base), *_assigned_to_self(base)}
        elif base.__module__ == "collections.abc":
            names |= set(vars(base))
    return {name for name in names if not name.startswith("_") or name in SPECIAL_METHODS}


def _assigned_to_self(cls):
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(cls)))):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self":
            yield node.attr


def command_surface():
    """Return each command's name with the list of its arguments and flags."""
    group = typer.main.get_command(app)
    commands = {"tether-hil": group} | {f"tether-hil {name}": group.commands[name] for name in sorted(group.commands)}
    return {name: list(_usages(command)) for name, command in commands.items()}


def _usages(command):
    argument_count = 0
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            argument_count += 1
            forms = [f"ARGUMENT_{argument_count}"]
        elif parameter.is_flag:
            forms = [*parameter.opts, *parameter.secondary_opts]
        else:
            forms = [f"{flag} VALUE" for flag in parameter.opts]
        repeats = "..." if parameter.multiple or parameter.nargs == -1 else ""
        for form in forms:
            yield f"{form}{repeats}" if parameter.required else f"[{form}{repeats}]"


if __name__ == "__main__":
    for name, signature in python_surface().items():
        print(name if signature is None else f"{name}{signature}".replace("=Ellipsis", "=..."))
    for name, usages in command_surface().items():
        print(f"{name}:")
        for usage in usages:
            print(f"{name}: {usage}")
