"""A model's own code as a syntax tree."""

import ast
import inspect
from types import FunctionType


def source_tree(function: FunctionType) -> ast.Module:
    """A tree that holds the function's definition, which begins on its line 1."""
    source = inspect.getsource(function)
    if not source[0].isspace():
        return ast.parse(source)
    # Not dedented, which would change the text of strings that span lines.
    return ast.increment_lineno(ast.parse(f"if 1:\n{source}"), -1)
