"""A step's equation as one line of arithmetic, read from the code that calculates it."""

import ast
import inspect
import textwrap
from collections.abc import Callable
from copy import deepcopy
from fractions import Fraction
from functools import cache
from typing import Any

from stocktake.methods.engine.declaration import Step

Names = dict[str, ast.expr]
FILLED_WITH = {"np.ones": 1, "np.ones_like": 1, "np.zeros": 0, "np.zeros_like": 0}


class _NotArithmetic(Exception):
    """A function is more than assignments and a result."""


def formula(step: Step) -> str:
    """Return an equation in the names of its values: `population * enteric_factor / 1000`."""
    return _formula(step.equation, tuple(step.arguments.items()))


@cache
def _formula(equation: Callable[..., Any], arguments: tuple[tuple[str, str], ...]) -> str:
    try:
        return ast.unparse(_inlined(equation, {own: ast.Name(name) for own, name in arguments}))
    except (_NotArithmetic, OSError, TypeError):  # The last two: its source can't be read.
        return f"f({', '.join(name for _, name in arguments)})"


def _inlined(function: Callable[..., Any], arguments: Names) -> ast.expr:
    """Return what a function returns, with its arguments, variables and constants written out."""
    definition = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    if not isinstance(definition, ast.FunctionDef):
        raise _NotArithmetic
    outer = inspect.getclosurevars(function)
    writer = _Writer(dict(arguments), {**outer.globals, **outer.nonlocals})
    for statement in definition.body:
        match statement:
            case ast.Expr(value=ast.Constant()):
                continue
            case (
                ast.Assign(targets=[ast.Name(id=name)], value=value)
                | ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as value)
            ):
                writer.names[name] = writer.visit(value)
            case ast.Return(value=ast.expr() as value):
                result: ast.expr = writer.visit(value)
                return result
            case _:
                break
    raise _NotArithmetic


class _Writer(ast.NodeTransformer):
    def __init__(self, names: Names, outer: dict[str, Any]) -> None:
        self.names, self.outer = names, outer

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return deepcopy(self.names[node.id]) if node.id in self.names else self._constant(node)

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        return ast.Name(node.attr) if ast.unparse(node.value) == "np" else self._constant(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if (name := ast.unparse(node.func)) in FILLED_WITH:
            return ast.Constant(FILLED_WITH[name])
        called = self._outer(node.func)
        called = called.equation if isinstance(called, Step) else called
        if not inspect.isfunction(called) or not called.__module__.startswith("stocktake."):
            return self.generic_visit(node)
        keywords = {str(keyword.arg): self.visit(keyword.value) for keyword in node.keywords}
        bound = inspect.signature(called).bind(*map(self.visit, node.args), **keywords)
        return _inlined(called, bound.arguments)

    def _constant(self, node: ast.expr) -> ast.expr:
        value = self._outer(node)
        if not isinstance(value, int | float):
            return node
        size: ast.expr = ast.Constant(abs(value))
        if round(value, 9) != value:  # A ratio of molar masses reads better as one.
            ratio = Fraction(abs(value)).limit_denominator(100)
            if float(ratio) == abs(value):
                size = ast.parse(f"{ratio.numerator} / {ratio.denominator}", mode="eval").body
        return ast.UnaryOp(ast.USub(), size) if value < 0 else size

    def _outer(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Attribute):
            return getattr(self._outer(node.value), node.attr, None)
        return self.outer.get(node.id) if isinstance(node, ast.Name) else None
