"""The examples in the docstrings of what a law is written against."""

import ast
import doctest
from importlib import import_module

import pytest

from tests.support import ROOT

PATHS = [path.relative_to(ROOT) for path in sorted(ROOT.glob("tethercore/**/*.py")) if ">>>" in path.read_text()]


@pytest.mark.parametrize("path", PATHS, ids=str)
def test_the_examples_run(path):
    """They are read from the source, since a compiled class has no docstring."""
    module = import_module(".".join(path.with_suffix("").parts))
    runner = doctest.DocTestRunner(verbose=False)
    for node in ast.walk(ast.parse((ROOT / path).read_text())):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            text = ast.get_docstring(node) or ""
            runner.run(doctest.DocTestParser().get_doctest(text, dict(vars(module)), str(path), str(path), 0))
    assert runner.tries > 0
    assert runner.failures == 0
