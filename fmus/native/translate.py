"""A model's `check`, `initialise` and `step`, and all that they call, as C99 functions."""

import ast
import textwrap
from types import FunctionType

from components.slave import BaseSlave

from ..source import source_tree
from .expressions import ARITHMETIC, C_TYPES, SUM, Expressions, Signature, c_name, comment

STEPPED = ("check", "initialise", "step")
CONTINUOUS = ("check", "initialise", "derive", "settle", "choose", "state_scale")
ANNOTATIONS: dict[str, type] = {"float": float, "int": int, "bool": bool}


def translate(model: type[BaseSlave]) -> str:
    """Raises InputError, with file and line, for anything outside the subset."""
    program = _Program(model)
    for name in CONTINUOUS if model.is_continuous() else STEPPED:
        program.signature_of(getattr(model, name))
    constants = [
        f"static const double {name}[] = {value};" if value[0] == "{" else f"#define {name} {value}"
        for name, value in program.constants.items()
    ]
    return "\n\n".join(["\n".join(constants), *program.definitions]) + "\n"


class _Program:
    """Translates each function when it is first called, so that callees come before callers."""

    def __init__(self, model: type[BaseSlave]) -> None:
        self.model = model
        self.constants: dict[str, str] = {}
        self.definitions: list[str] = []
        self.done: dict[FunctionType, Signature] = {}
        self.under_way: list[FunctionType] = []
        self.names = {f"model_{name}" for name in (*STEPPED, *CONTINUOUS)}

    def signature_of(self, function: FunctionType) -> Signature:
        if function not in self.done:
            scope = Expressions(self.model, function, self.signature_of, self.constants)
            tree = source_tree(function)
            node = next(n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef | ast.Lambda))
            if function in self.under_way:
                raise scope.reject(node, "recursion is not a bounded loop")
            is_enclosed = function.__code__.co_freevars not in ((), ("__class__",))
            if isinstance(node, ast.Lambda) or node.decorator_list or is_enclosed:
                raise scope.reject(node, "not a plain function")
            self.under_way.append(function)
            translated = _Function(scope, node, self._name_of(function))
            self.definitions.append(translated.text)
            self.done[self.under_way.pop()] = translated.signature
        return self.done[function]

    def _name_of(self, function: FunctionType) -> str:
        """The model's own methods keep their names, by which the runtime calls them."""
        for name in (*STEPPED, *CONTINUOUS):
            if getattr(self.model, name, None) is function:
                return f"model_{name}"
        name = f"model_{function.__name__}"
        while name in self.names:
            name += "_"
        self.names.add(name)
        return name


class _Function:
    """The statements of one function. Its locals are declared at the top, as Python scopes them."""

    def __init__(self, scope: Expressions, node: ast.FunctionDef, name: str) -> None:
        self.scope = scope
        self.declarations: dict[str, str] = {}
        self.counters: list[str] = []
        arguments = node.args
        if arguments.vararg or arguments.kwarg or arguments.kwonlyargs or arguments.posonlyargs:
            raise scope.reject(node, "only plain arguments")
        is_method = bool(arguments.args) and arguments.args[0].arg == "self"
        takes = {a.arg: self._kind(a.annotation, a) for a in arguments.args[is_method:]}
        returns_a_value = any(isinstance(n, ast.Return) and n.value for n in ast.walk(node))
        void = ast.unparse(node.returns) == "None" if node.returns else not returns_a_value
        gives = type(None) if void else self._kind(node.returns, node)
        self.signature = Signature(name, list(takes.values()), gives)
        scope.names |= takes

        docstring = ast.get_docstring(node)
        body = self._block(node.body[docstring is not None :])
        if not void and not _always_returns(node.body):
            raise scope.reject(node, "it can end without a return")
        parameters = [f"{C_TYPES[kind]} {c_name(name)}" for name, kind in takes.items()]
        unused = [c_name(name) for name in [*takes, *self.declarations] if name not in scope.used]
        if is_method:
            parameters.insert(0, "Model *self")
            unused += ["self"] * ("self" not in scope.used)
        lines = [*self.declarations.values(), *(f"(void){name};" for name in unused), *body]
        head = f"{self.signature.name}({', '.join(parameters) or 'void'})"
        head = f"static {C_TYPES.get(gives, 'void')} {head}"
        self.text = "\n".join([*_comment(docstring), head, "{", *_indented(lines), "}"])

    def _kind(self, annotation: ast.expr | None, place: ast.AST) -> type:
        if annotation is None:
            return float
        if ast.unparse(annotation) not in ANNOTATIONS:
            raise self.scope.reject(place, "annotate it as float, int or bool")
        return ANNOTATIONS[ast.unparse(annotation)]

    def _block(self, statements: list[ast.stmt]) -> list[str]:
        return [line for statement in statements for line in self._statement(statement)]

    def _statement(self, node: ast.stmt) -> list[str]:
        scope = self.scope
        match node:
            case ast.Assign(
                targets=[ast.Name(id=name)],
                value=ast.BinOp(
                    left=ast.List(elts=[ast.Constant(value=0.0)]), op=ast.Mult()
                ) as zeros,
            ) if name not in scope.names and not self.counters:
                size = scope.typed(zeros.right, int).text
                if not (size.isdigit() or size in scope.constants):
                    raise scope.reject(node, "the size of an array must be a constant")
                scope.names[name] = list
                self.declarations[name] = f"double {c_name(name)}[{size}] = {{0}};"
                return []
            case ast.Assign(targets=[target], value=value) if not isinstance(target, ast.Tuple):
                return [self._assign(target, "=", value)]
            case ast.AnnAssign(target=ast.Name(id=name) as target, value=ast.expr() as value):
                self._declare(name, self._kind(node.annotation, node))
                return [self._assign(target, "=", value)]
            case ast.AugAssign(target=target, op=op, value=value) if type(op) in ARITHMETIC:
                scope.typed(target, float)
                if isinstance(op, ast.Div) and scope.of(target).kind is int:
                    raise scope.reject(node, "it would turn an int into a float")
                return [self._assign(target, f"{ARITHMETIC[type(op)]}=", value)]
            case ast.If(test=test, body=body, orelse=orelse):
                lines = [f"if ({scope.typed(test, bool).text}) {{", *_indented(self._block(body))]
                other = self._block(orelse)
                if len(orelse) == 1 and isinstance(orelse[0], ast.If):
                    return [*lines, f"}} else {other[0]}", *other[1:]]
                return [*lines, *(["} else {", *_indented(other)] if other else []), "}"]
            case ast.For(
                target=ast.Name(id=name),
                iter=ast.Call(func=ast.Name(id="range"), args=[_, *_] as bounds, keywords=[]),
                orelse=[],
            ):
                return self._loop(node, name, bounds)
            case ast.Return(value=None) if self.signature.gives is type(None):
                return ["return;"]
            case ast.Return(value=ast.expr() as value) if self.signature.gives in C_TYPES:
                return [f"return {scope.typed(value, self.signature.gives).text};"]
            case ast.Expr(value=ast.Call() as call):
                return [f"{scope.of(call).text};"]
            case ast.Break() | ast.Continue():
                return [f"{ast.unparse(node)};"]
            case ast.Pass():
                return []
            case ast.Assign():
                raise scope.reject(node, "assign one name at a time")
        raise scope.reject(node)

    def _declare(self, name: str, kind: type) -> None:
        if name not in self.scope.names:
            self.scope.names[name] = kind
            self.declarations[name] = f"{C_TYPES[kind]} {c_name(name)} = 0;"

    def _assign(self, target: ast.expr, sign: str, value: ast.expr) -> str:
        scope = self.scope
        if isinstance(target, ast.Name):
            if target.id in self.counters:
                raise scope.reject(target, "a loop's counter cannot be changed")
            self._declare(target.id, scope.typed(value, float, bool).kind)
            left, kind = c_name(target.id), scope.names[target.id]
        else:
            left, kind, _ = scope.typed(target, float, bool)
            if not left.startswith(("self->", *map(c_name, scope.names))):
                raise scope.reject(target, "not a declared variable")
        if kind not in C_TYPES:
            raise scope.reject(target, "an array cannot be assigned")
        if kind is int and scope.of(value).kind is float:
            raise scope.reject(target, "it begins as a whole number; write 0.0 and not 0")
        return f"{left} {sign} {scope.typed(value, kind).text};"

    def _loop(self, node: ast.For, name: str, bounds: list[ast.expr]) -> list[str]:
        scope = self.scope
        stride = ast.unparse(bounds[2]) if len(bounds) > 2 else "1"
        if len(bounds) > 3 or not stride.lstrip("-").isdigit() or int(stride) == 0:
            raise scope.reject(node, "the stride must be a literal number other than 0")
        if name == "_":
            name = f"turn{len(self.counters) + 1}"
        if name in scope.names:
            raise scope.reject(node, f"{name} is already in use")
        start, stop = bounds[:2] if len(bounds) > 1 else (ast.Constant(0), bounds[0])
        counter, limit = c_name(name), scope.typed(stop, int).within(SUM)
        setup = f"{C_TYPES[int]} {counter} = {scope.typed(start, int).text}"
        if not (limit.lstrip("-").isdigit() or limit in scope.constants):
            setup, limit = f"{setup}, {counter}_stop = {limit}", f"{counter}_stop"  # read it once
        scope.names[name] = int
        self.counters.append(name)
        body = self._block(node.body)
        del scope.names[self.counters.pop()]
        advance = {"1": f"++{counter}", "-1": f"--{counter}"}.get(stride, f"{counter} += {stride}")
        test = f"{counter} {'<' if int(stride) > 0 else '>'} {limit}"
        return [f"for ({setup}; {test}; {advance}) {{", *_indented(body), "}"]


def _always_returns(body: list[ast.stmt]) -> bool:
    last = body[-1] if body else None
    if isinstance(last, ast.If):
        return _always_returns(last.body) and _always_returns(last.orelse)
    return isinstance(last, ast.Return)


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _comment(docstring: str | None) -> list[str]:
    return [comment(textwrap.indent(docstring, "   ").lstrip())] if docstring else []
