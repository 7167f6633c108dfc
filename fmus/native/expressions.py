"""Python expressions as C expressions, with their types."""

import ast
import math
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from types import FunctionType, ModuleType
from typing import NamedTuple

from components.slave import BaseSlave

from ..bundle import unprefixed
from ..errors import InputError

WHOLE = "long long"  # in SI, a product of whole numbers soon passes the range of an int
C_TYPES: dict[type, str] = {float: "double", int: WHOLE, bool: "bool"}
ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
COMPARISONS = {
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
OF_ONE = "exp expm1 log log1p log10 sqrt sin cos tan asin acos atan sinh cosh tanh erf erfc fabs"
MATH = dict.fromkeys(OF_ONE.split(), 1) | dict.fromkeys(["pow", "atan2", "hypot", "copysign"], 2)
NUMBER_FIELD = re.compile(r"%[-+ 0#]?\d{0,2}(?:\.\d{1,2})?[efg]")
C_WORDS = """auto bool case char const default do double enum extern false float goto inline int
long register restrict short signed sizeof static struct switch true typedef union unsigned void
volatile llabs errno stdin stdout stderr linux unix NULL NAN INFINITY Model Variable Kind Role"""
RESERVED = {*C_WORDS.split(), *MATH, "self", "problem", "require", "lesser", "greater"}

# C's precedence levels, loosest first
CHOICE, LOGIC, COMPARISON, SUM, PRODUCT, PREFIX, ATOM = range(7)


class Code(NamedTuple):
    """A C expression; `kind` is float, int, bool, str, list (an array) or NoneType."""

    text: str
    kind: type
    level: int = ATOM

    def within(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


class Signature(NamedTuple):
    name: str
    takes: list[type]
    gives: type


def c_name(name: str) -> str:
    return f"{name}_" if name in RESERVED else name


def comment(text: str) -> str:
    plain = (
        text.replace("*/", "* /").replace("/*", "/ *").replace("??", "? ?").replace("\\\n", "\n")
    )
    return f"/* {plain} */"


def literal(value: float | str) -> str:
    if isinstance(value, str):
        # Octal escapes leave no way out of the string, by quote, backslash or trigraph.
        plain = set(range(32, 127)) - set(b'"\\?')
        return '"' + "".join(chr(b) if b in plain else f"\\{b:03o}" for b in value.encode()) + '"'
    names = {math.inf: "INFINITY", sys.float_info.max: "DBL_MAX"}
    if abs(value) in names:
        return ("-" if value < 0 else "") + names[abs(value)]
    return "NAN" if value != value else repr(value).lower()


@dataclass
class Expressions:
    """Translates within one function of a model."""

    model: type[BaseSlave]
    function: FunctionType
    signature_of: Callable[[FunctionType], Signature]
    constants: dict[str, str]
    names: dict[str, type] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)

    def reject(self, node: ast.AST, why: str = "") -> InputError:
        code = self.function.__code__
        line = code.co_firstlineno + getattr(node, "lineno", 1) - 1
        file = unprefixed(code.co_filename)
        return InputError(
            f"{file}:{line}: `{ast.unparse(node).splitlines()[0]}` has no C "
            f"translation{f' ({why})' if why else ''}; keep to floats, ints, booleans, fixed-size "
            "float arrays, math, if and for over a range"
        )

    def typed(self, node: ast.expr, *kinds: type) -> Code:
        code = self.of(node)
        if code.kind not in kinds and not (code.kind is int and float in kinds):
            raise self.reject(node, f"a {code.kind.__name__} where {kinds[0].__name__} is needed")
        return code

    def of(self, node: ast.expr) -> Code:
        match node:
            case ast.Constant(value=bool() | int() | float() | str() as value):
                return Code(literal(value), type(value))
            case ast.Name(id=name) if name in self.names:
                self.used.add(name)
                return Code(c_name(name), self.names[name])
            case ast.Attribute(value=ast.Name(id="self"), attr=name):
                if name.isupper() and name not in self.model.variables:
                    return self._constant(node, name, getattr(self.model, name, None))
                if name not in self.model.variables:
                    raise self.reject(node, "not a declared variable")
                self.used.add("self")
                variable = self.model.variables[name]
                return Code(f"self->{c_name(name)}", list if variable.size else variable.kind)
            case ast.Name(id=name) | ast.Attribute(attr=name):
                return self._constant(node, name, self._outer(node))
            case ast.BinOp(left=left, op=ast.Pow(), right=right):
                base, exponent = self.typed(left, float), self.typed(right, float)
                return Code(f"pow({base.text}, {exponent.text})", float)
            case ast.Subscript(value=array, slice=index) if not isinstance(index, ast.UnaryOp):
                return Code(f"{self.typed(array, list).text}[{self.typed(index, int).text}]", float)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                code = self.typed(operand, float)
                return Code(f"-{code.within(ATOM)}", code.kind, PREFIX)
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return Code(f"!{self.typed(operand, bool).within(ATOM)}", bool, COMPARISON)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in ARITHMETIC:
                sign = ARITHMETIC[type(op)]
                return _arithmetic(self.typed(left, float), sign, self.typed(right, float))
            case ast.BoolOp(op=op, values=values):
                parts = [self.typed(value, bool).within(COMPARISON) for value in values]
                return Code(
                    (" && " if isinstance(op, ast.And) else " || ").join(parts), bool, LOGIC
                )
            case ast.Compare(ops=ops) if all(type(op) in COMPARISONS for op in ops):
                sides = [
                    self.typed(x, float, bool).within(SUM) for x in (node.left, *node.comparators)
                ]
                parts = [
                    f"{sides[i]} {COMPARISONS[type(op)]} {sides[i + 1]}" for i, op in enumerate(ops)
                ]
                return Code(" && ".join(parts), bool, LOGIC if parts[1:] else COMPARISON)
            case ast.IfExp(test=test, body=body, orelse=orelse):
                yes = self.typed(body, float, bool)
                no = self.typed(orelse, bool if yes.kind is bool else float)
                text = f"{self.typed(test, bool).within(LOGIC)} ? {yes.within(LOGIC)} : {no.text}"
                return Code(text, yes.kind if yes.kind is no.kind else float, CHOICE)
            case ast.Call(keywords=[]):
                return self._call(node)
        raise self.reject(node)

    def _outer(self, node: ast.expr) -> object:
        """What a name of the module stands for, or a dotted name that leads through modules."""
        match node:
            case ast.Name(id=name) if name not in self.function.__code__.co_varnames:
                return self.function.__globals__.get(name)
            case ast.Attribute(value=owner, attr=name):
                module = self._outer(owner)
                return getattr(module, name, None) if isinstance(module, ModuleType) else None
        return None

    def _constant(self, node: ast.expr, name: str, value: object) -> Code:
        if isinstance(value, tuple) and value and all(isinstance(x, int | float) for x in value):
            rows = (map(float, value[i : i + 8]) for i in range(0, len(value), 8))
            text = "{" + ",\n    ".join(", ".join(map(literal, row)) for row in rows) + "}"
            while self.constants.setdefault(f"K_{name}", text) != text:
                name += "_"  # another module has a table of this name
            return Code(f"K_{name}", list)
        if not isinstance(value, float | int | str):
            raise self.reject(node, "neither a local name, nor a number or a tuple of the module")
        if isinstance(value, float):
            value = float(value)  # numpy's is written otherwise
        text = literal(value)
        text = f"({text})" if text.startswith("-") else text
        if not name.isupper() or self.constants.setdefault(f"K_{name}", text) != text:
            return Code(text, type(value))
        return Code(f"K_{name}", type(value))

    def _call(self, node: ast.Call) -> Code:
        match node.func, node.args:
            case ast.Name(id="min" | "max" as name), [*others, last] if others:
                first = ast.Call(node.func, others, []) if others[1:] else others[0]
                a, b = self.typed(first, float), self.typed(last, float)
                text = f"{'lesser' if name == 'min' else 'greater'}({a.text}, {b.text})"
                whole = a.kind is int and b.kind is int
                return Code(f"({WHOLE}){text}", int, PREFIX) if whole else Code(text, float)
            case ast.Name(id="abs"), [argument]:
                code = self.typed(argument, float)
                return Code(f"{'llabs' if code.kind is int else 'fabs'}({code.text})", code.kind)
            case ast.Name(id="int" | "float" as name), [argument]:
                kind = int if name == "int" else float
                operand = self.typed(argument, float, bool).within(PREFIX)
                return Code(f"({C_TYPES[kind]}){operand}", kind, PREFIX)
            case ast.Attribute(value=ast.Name(id="self"), attr="require"), [_, message, *values]:
                return self._requirement(node, message, values)
            case ast.Attribute(value=ast.Name(id="self"), attr=name), _:
                return self._method(node, getattr(self.model, name, None))
            case ast.Attribute(value=ast.Call(func=ast.Name(id="super"), args=[]), attr=name), _:
                [owner] = self.function.__closure__ or ()
                return self._method(node, getattr(super(owner.cell_contents, self.model), name))
        function = self._outer(node.func)
        if isinstance(function, FunctionType):
            return self._apply(node, self.signature_of(function))
        for name, count in MATH.items():
            if function is getattr(math, name):
                return self._apply(node, Signature(name, [float] * count, float))
        raise self.reject(node)

    def _method(self, node: ast.Call, method: object) -> Code:
        if not isinstance(method, FunctionType):
            raise self.reject(node)
        self.used.add("self")
        return self._apply(node, self.signature_of(method), "self")

    def _requirement(self, node: ast.Call, message: ast.expr, values: list[ast.expr]) -> Code:
        """Its message becomes a format of printf, so it may hold no other field than a number's."""
        text = message.value if isinstance(message, ast.Constant) else self._outer(message)
        rest, fields = NUMBER_FIELD.subn("", str(text).replace("%%", ""))
        if not isinstance(text, str) or "%" in rest or fields > 2:
            raise self.reject(node, "a message is a text, with a %g for each value and %% for %")
        self.used.add("self")
        zeros = [ast.Constant(0.0)] * (2 - len(values))
        whole = ast.copy_location(ast.Call(node.func, [*node.args, *zeros], []), node)
        signature = Signature("require", [bool, str, float, float], type(None))
        return self._apply(whole, signature, "self->problem")

    def _apply(self, node: ast.Call, signature: Signature, *first: str) -> Code:
        if len(node.args) != len(signature.takes):
            raise self.reject(node, f"it takes {len(signature.takes)} arguments")
        rest = (
            self.typed(a, kind).text for a, kind in zip(node.args, signature.takes, strict=True)
        )
        return Code(f"{signature.name}({', '.join([*first, *rest])})", signature.gives)


def _arithmetic(left: Code, sign: str, right: Code) -> Code:
    whole = left.kind is int and right.kind is int
    if whole and sign == "/":
        left, whole = Code(f"(double){left.within(PREFIX)}", float, PREFIX), False
    elif whole:
        left = (
            Code(f"({WHOLE}){left.within(PREFIX)}", int, PREFIX) if left.level >= PREFIX else left
        )
    level = SUM if sign in "+-" else PRODUCT
    # The right side keeps its brackets even in a + (b + c), which rounds unlike a + b + c.
    return Code(
        f"{left.within(level)} {sign} {right.within(level + 1)}", int if whole else float, level
    )
