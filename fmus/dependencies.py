"""On which inputs a model's variables depend when it is initialised, from its source.

It follows every assignment that `initialise` can reach, with the conditions around it, and pays no
heed to their order. So it may find a dependency that is not there. Where the model or one of its
arrays is handed to other code, everything is taken to depend on every input.
"""

import ast
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from types import FunctionType

from components.slave import BaseSlave

from .source import source_tree

READERS = {"len", "sum", "min", "max", "list", "tuple", "sorted", "enumerate", "zip"}


class _Opaque(Exception):
    pass


@cache
def inputs_at_start(model: type[BaseSlave]) -> dict[str, list[str]]:
    """By the name of each variable."""
    inputs = list(model.declared("input"))
    try:
        flow = _Flow(model)
        flow.enter("initialise")
    except (_Opaque, OSError, SyntaxError):
        return dict.fromkeys(model.variables, inputs)
    sources = {name: flow.sources_of(name) for name in model.variables}
    return {name: [each for each in inputs if each in sources[name]] for name in sources}


class _Flow:
    """What each value is made from. A variable goes by its name, and a local one by `method.name`.

    `method()` is what a method returns, `method?` what decides whether it is called, and `method!`
    what decides whether it ends early.
    """

    def __init__(self, model: type[BaseSlave]) -> None:
        self.model = model
        self._arrays = {name for name, variable in model.variables.items() if variable.size}
        self.made_from: dict[str, set[str]] = defaultdict(set)
        self._arguments: dict[str, list[str]] = {}  # of the methods that have been entered

    def sources_of(self, name: str) -> set[str]:
        found, new = set(), {name}
        while new:
            found |= new
            new = set().union(*(self.made_from[each] for each in new)) - found
        return found

    def enter(self, method: str) -> None:
        """All definitions of it, as one may call another through `super`."""
        if method in self._arguments:
            return
        definitions = list(self._definitions(method))
        self._arguments[method] = [
            f"{method}.{each.arg}" for node in definitions for each in ast.walk(node.args)
            if isinstance(each, ast.arg)
        ]  # fmt: skip
        for node in definitions:
            for statement in node.body:
                self._follow(statement, method, {f"{method}!"})

    def _definitions(self, method: str) -> Iterator[ast.FunctionDef]:
        for base in self.model.__mro__:
            member = vars(base).get(method)
            function = getattr(member, "fget", getattr(member, "__func__", member))
            if isinstance(function, FunctionType):
                tree = source_tree(function)
                node = next((n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef)), None)
                if not node or [each.arg for each in node.args.args[:1]] != ["self"]:
                    if isinstance(member, staticmethod | classmethod):
                        continue  # it sees only its arguments
                    raise _Opaque
                yield node

    def _follow(self, node: ast.stmt, method: str, conditions: set[str]) -> None:
        if isinstance(node, ast.If | ast.While | ast.For):
            head = node.iter if isinstance(node, ast.For) else node.test
            conditions = conditions | self._read(head, method, conditions)
            if isinstance(node, ast.For):
                self._write(node.target, method, conditions)
            for inner in (*node.body, *node.orelse):
                self._follow(inner, method, conditions)
        elif isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            sources = conditions | self._read(node, method, conditions)
            for target in targets:
                self._write(target, method, sources)
        elif isinstance(node, ast.Return | ast.Break | ast.Continue):
            self.made_from[f"{method}()"] |= conditions | self._read(node, method, conditions)
            self.made_from[f"{method}!"] |= conditions
        elif isinstance(node, ast.Expr | ast.Pass | ast.Raise | ast.Assert):
            sources = conditions | self._read(node, method, conditions)
            call = node.value if isinstance(node, ast.Expr) else None
            if isinstance(call, ast.Call) and not _member(call.func):  # it may change its operands
                self._write(call, method, sources)
        else:
            raise _Opaque

    def _write(self, target: ast.expr, method: str, sources: set[str]) -> None:
        while isinstance(target, ast.Subscript):
            target = target.value
            if isinstance(target, ast.Name):  # it may be another name for one of its arrays
                raise _Opaque
        for name in _names(target, method):
            is_local = name.startswith(f"{method}.") and isinstance(target, ast.Name)
            self.made_from[name] |= sources if is_local else {*sources, f"{method}?"}

    def _read(self, node: ast.AST, method: str, conditions: set[str]) -> set[str]:
        """What it is made from. The methods that it uses are followed."""
        for inner in ast.walk(node):
            if isinstance(inner, ast.NamedExpr):
                raise _Opaque
            if (name := _member(inner)) and name not in self.model.variables:
                self.enter(name)
                self.made_from[name].add(f"{name}()")
                self.made_from[f"{name}?"] |= {*conditions, f"{method}?"}
        for call in (inner for inner in ast.walk(node) if isinstance(inner, ast.Call)):
            given = {n for each in (*call.args, *call.keywords) for n in _names(each, method)}
            is_harmless = _member(call.func) or ast.unparse(call.func) in READERS
            if not is_harmless and any(_member(each) in self._arrays for each in call.args):
                raise _Opaque
            for argument in self._arguments.get(_member(call.func), ()):
                self.made_from[argument] |= given
        return set(_names(node, method))


def _member(node: ast.AST) -> str:
    """The name in `self.name` or `super().name`, or else nothing."""
    is_own = isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("self", "super()")
    return node.attr if is_own else ""  # type: ignore[attr-defined]


def _names(node: ast.AST, method: str) -> Iterator[str]:
    if name := _member(node):
        yield name
    elif isinstance(node, ast.Name):
        if node.id == "self":
            raise _Opaque
        yield f"{method}.{node.id}"
    else:
        for child in ast.iter_child_nodes(node):
            yield from _names(child, method)
