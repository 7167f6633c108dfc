"""Cuts a class out of a script or a test, with the statements that it needs and no others.

To run the whole file again would run the script again. Each line keeps its number.
"""

import ast
from collections.abc import Iterator, Mapping
from typing import Any

from ..inspection import globals_of

DEFINITIONS = ast.FunctionDef | ast.ClassDef


def excerpt(text: str, model: type, values: Mapping[str, Any]) -> tuple[str, dict[str, Any]] | None:
    """The text, and the constants that it needs, with the `values` that they have now."""
    tree = ast.parse(text)
    lines = [v.__code__.co_firstlineno for v in vars(model).values() if hasattr(v, "__code__")]
    names = [name for name in model.__qualname__.split(".") if name != "<locals>"]
    paths = [
        path
        for path in _paths_to(model.__name__, [tree])
        if names == [node.name for node in path if isinstance(node, DEFINITIONS)]
        and _holds(path[-1], lines[:1])
    ]
    if not paths:
        return None
    *around, own = paths[-1]
    statements: list[Any] = [s for node in around for s in ast.iter_child_nodes(node) if _binds(s)]
    kept = [own, *(s for s in statements if _is_always_needed(s))]
    kept += tree.body[:1] if ast.get_docstring(tree) else []
    wanted, done, presets = _reads(own), {model.__name__}, {}
    while wanted := wanted - done:
        done.add(name := min(wanted))
        if name in values and (constant := _as_literal(values[name])) is not None:
            presets[name] = constant
            continue
        binding = [s for s in statements if name in _binds(s)]
        for statement in [s for s in binding if s.lineno < own.lineno][-1:] or binding[:1]:
            kept.append(statement)
            wanted |= _reads(statement)
    return _only(kept, text.split("\n")), presets


def _paths_to(name: str, path: list[Any]) -> Iterator[list[Any]]:
    """From the module down to each class of this name."""
    for child in ast.iter_child_nodes(path[-1]):
        if isinstance(child, ast.ClassDef) and child.name == name:
            yield [*path, child]
        elif isinstance(child, ast.stmt):
            yield from _paths_to(name, [*path, child])


def _holds(node: Any, lines: list[int]) -> bool:
    return all(node.lineno <= line <= node.end_lineno for line in lines)


def _binds(node: ast.AST) -> set[str]:
    if isinstance(node, DEFINITIONS):
        return {node.name}
    if isinstance(node, ast.Import | ast.ImportFrom):
        return {(alias.asname or alias.name).partition(".")[0] for alias in node.names}
    if isinstance(node, ast.Assign | ast.AnnAssign):
        names = (each for each in ast.walk(node) if isinstance(each, ast.Name))
        return {name.id for name in names if isinstance(name.ctx, ast.Store)}
    return set()


def _is_always_needed(node: ast.AST) -> bool:
    return isinstance(node, ast.ImportFrom) and (node.module == "__future__" or "*" in _binds(node))


def _reads(statement: Any) -> set[str]:
    return globals_of(compile(ast.Module([statement], []), "", "exec", dont_inherit=True))


def _as_literal(value: Any) -> Any:
    """None unless it is a number, a text or a plain collection of those."""
    value = float(value) if isinstance(value, float) else value  # numpy's too
    try:
        return value if ast.literal_eval(repr(value)) == value else None
    except (ValueError, SyntaxError):
        return None


def _only(statements: list[Any], lines: list[str]) -> str:
    kept = [""] * max(statement.end_lineno for statement in statements)
    for statement in statements:
        first = min(node.lineno for node in (statement, *getattr(statement, "decorator_list", ())))
        for number in range(first - 1, statement.end_lineno):
            line, indent = lines[number], statement.col_offset
            kept[number] = line[indent:] if line[:indent].isspace() else line
    return "\n".join(kept) + "\n"
