"""Puts docstrings into the C that mypyc generates, so that help() serves on a compiled install.

mypyc 2.5 gives each class, method and function a C docstring that holds only its signature, and a property none.
"""

import ast
import re
from pathlib import Path

_STRING = r'"(?:[^"\\]|\\.)*"'
# A class's methods or properties, or a module's functions. Each entry begins with its name.
_TABLE = re.compile(
    r"static Py(?:MethodDef|GetSetDef) "
    r"(?:\w*___(?P<owner>\w+)_(?:methods|getseters)|\w*module_methods)\[\] = \{.*?\n\};",
    re.DOTALL,
)
_FUNCTION = re.compile(rf'(?P<head>\{{"(?P<name>\w+)",[^{{}}]*?PyDoc_STR\()(?P<signature>{_STRING}|NULL)')
_PROPERTY = re.compile(r'(?P<head>\{"(?P<name>\w+)",\s+\(getter\)[^{}]*?)(?P<signature>NULL)(?=, NULL\})')
_CLASS = re.compile(rf'(?P<head>\.tp_name = "(?P<name>\w+)",[^;]*?\.tp_doc = PyDoc_STR\()(?P<signature>{_STRING}|NULL)')


def restore_docstrings(files: list[str]) -> None:
    """Edit the C for these source files, which mypycify has written under `build`."""
    for file in files:
        source = Path(file)
        generated = Path("build", f"__native_{'___'.join(source.with_suffix('').parts)}.c")
        generated.write_text(_with_docstrings(generated.read_text(), ast.parse(source.read_text())))


def _with_docstrings(c_code: str, module: ast.Module) -> str:
    top_level = _docstrings(module)
    by_class = {node.name: _docstrings(node) for node in module.body if isinstance(node, ast.ClassDef)}

    def document_table(table: re.Match[str]) -> str:
        docstrings = by_class.get(table["owner"], {}) if table["owner"] else top_level
        return _insert(_PROPERTY, docstrings, _insert(_FUNCTION, docstrings, table[0]))

    return _insert(_CLASS, top_level, _TABLE.sub(document_table, c_code))


def _docstrings(scope: ast.Module | ast.ClassDef) -> dict[str, str]:
    """Return the docstrings of the classes and functions that are defined directly in this scope, by name."""
    definitions = [node for node in scope.body if isinstance(node, ast.ClassDef | ast.FunctionDef)]
    return {node.name: docstring for node in definitions if (docstring := ast.get_docstring(node))}


def _insert(entry: re.Pattern[str], docstrings: dict[str, str], c_code: str) -> str:
    """Add its docstring to each entry that has one. C joins it to the signature, as it does any adjacent strings."""

    def document(found: re.Match[str]) -> str:
        if found["name"] not in docstrings:
            return found[0]
        signature = "" if found["signature"] == "NULL" else found["signature"]
        escaped = "".join(f"\\{byte:03o}" for byte in docstrings[found["name"]].encode())
        return f'{found["head"]}{signature} "{escaped}"'

    return entry.sub(document, c_code)
