"""One line for one number, as a placeholder or a distribution's parameter holds it."""

import ast
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from akstudio.arrays import Array, Point
from akstudio.errors import InputError
from akstudio.limits import MAX_EXPRESSION_LENGTH
from akstudio.study.language.checker import Checker, Term
from akstudio.study.language.names import spelling
from akstudio.study.language.program import Program, UnequalTables
from akstudio.study.language.source import DECIMAL_COMMA, ExpressionError, Source, substituted

_REMEMBERED = 4096


@lru_cache(_REMEMBERED)
def names_in(formula: str) -> frozenset[str]:
    """The values that it speaks of, by their `spelling`. Raises ExpressionError."""
    match Source(formula).statements():
        case [ast.Expr(ast.Tuple())]:
            raise ExpressionError(DECIMAL_COMMA)
        case [ast.Expr(ast.Compare() | ast.BoolOp() | ast.List())]:
            pass
        case [ast.Expr(tree)] if "#" not in formula:
            return free_names([tree])
    raise ExpressionError("This must be one formula for a number, such as 1000 * F.")


def free_names(trees: Iterable[ast.AST]) -> frozenset[str]:
    """The values that these lines speak of, and do not define."""
    nodes = [node for tree in trees for node in ast.walk(tree)]
    functions = {node.func for node in nodes if isinstance(node, ast.Call)}
    modules = {node.value for node in nodes if isinstance(node, ast.Attribute)}
    names = [node for node in set(nodes) - functions - modules if isinstance(node, ast.Name)]
    defined = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    return frozenset(node.id for node in names) - defined


def used_by(formula: str, names: Iterable[str]) -> tuple[str, ...]:
    used = names_in(formula)
    return tuple(name for name in names if spelling(name) in used)


def written_out(derived: Mapping[str, str]) -> Callable[[str], str]:
    """What puts each derived quantity's own formula in place of its name, in any formula."""
    texts: dict[str, str] = {}
    for name, formula in derived.items():
        texts[spelling(name)] = f"({substituted(formula.strip(), texts)})"
        if len(texts[spelling(name)]) > MAX_EXPRESSION_LENGTH:
            raise InputError(f"derived '{name}'", "is too long, once it is written out in full.")
    return partial(substituted, texts=texts)


def with_derived(values: Point, derived: Mapping[str, str]) -> dict[str, Any]:
    """The values, with each derived quantity that follows from these values alone."""
    known = dict(values)
    for name, formula in derived.items():
        with suppress(ExpressionError):  # it needs an output
            known[name] = value_or_table(formula, known)
    return known


def values_at(formula: str, points: Mapping[str, ArrayLike]) -> Array:
    """(n,), from columns (n,) and numbers. NaN where it is undefined. Raises ExpressionError."""
    names = used_by(formula, points)
    [values] = _compiled(formula, names).run({name: np.asarray(points[name]) for name in names})
    values[np.isinf(values)] = np.nan
    return values


def value_at(formula: str, point: Mapping[str, float]) -> float:
    if formula in point:
        return point[formula]
    return float(values_at(formula, point)[0]) + 0.0  # which makes 0.0 of -0.0


def value_or_table(formula: str, point: Point) -> float | Array:
    """The formula's value, where the point's arrays are tables. Raises ExpressionError."""
    names = () if formula in point else used_by(formula, point)
    if not (tables := [name for name in names if isinstance(point[name], np.ndarray)]):
        return value_at(formula, point)
    checker = Checker(Source(formula), names, {}, tables)
    last = checker.last_line()
    assert isinstance(last, Term)  # `names_in` has refused a list
    try:
        values = Program(checker.terms, [last]).run({n: point[n] for n in names}, last.is_table)
    except UnequalTables as error:
        raise ExpressionError(str(error)) from None
    return values[0, 0] if last.is_table else values.item()


@lru_cache(_REMEMBERED)
def _compiled(formula: str, names: tuple[str, ...]) -> Program:
    checker = Checker(Source(formula), names, {}, ())
    return Program(checker.terms, [checker.margin()])
