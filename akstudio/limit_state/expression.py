"""A limit state written as a formula. It is checked and interpreted here, and never executed."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from akstudio.arrays import Array
from akstudio.errors import AKStudioError
from akstudio.limit_state.language.checker import Checker, Term
from akstudio.limit_state.language.modes import split_into_modes
from akstudio.limit_state.language.operations import FUNCTIONS
from akstudio.limit_state.language.source import ExpressionError, Source, rename_in_expression
from akstudio.limit_state.modes import ModeTree
from akstudio.study.study import Study

__all__ = [
    "FUNCTION_NAMES",
    "Expression",
    "ExpressionError",
    "UnequalTables",
    "compile_expression",
    "expression_of",
    "rename_in_expression",
]

FUNCTION_NAMES = tuple(sorted(FUNCTIONS))

_TILE = 16384  # values at a time, so that intermediate ones stay in the cache


class UnequalTables(AKStudioError):
    """Tables that the expression combines row by row differ in length."""


class Expression:
    """`used_names` are the inputs and constants on which g depends."""

    def __init__(
        self,
        terms: Sequence[Term],
        leaves: Sequence[Term],
        modes: ModeTree,
        named: Mapping[str, Term] | None = None,
    ) -> None:
        self.modes = modes
        self._all_terms, self._named = terms, named or {}
        self.leaves = leaves
        needed = set(leaves)
        # Each step is a term, and the terms that nothing needs after it.
        self._steps: list[tuple[Term, set[Term]]] = []
        for term in reversed(terms):
            if term in needed:
                self._steps.append((term, set(term.arguments) - needed))
                needed.update(term.arguments)
        self._steps.reverse()
        self.terms = [term for term, _ in self._steps]
        self.used_names = frozenset(term.name for term in needed if term.name)
        self._tables = {term.name for term in terms if term.name and term.is_table}

    def evaluate(self, values: Mapping[str, Array]) -> Array:
        """g (n,) from columns (n,) and tables (n, rows). NaN where undefined or infinite."""
        return self.modes.combine(self.evaluate_modes(values))

    def evaluate_modes(self, values: Mapping[str, Array]) -> Array:
        """The margin of each failure mode, (n, m)."""
        margins = self._evaluate(values, over_rows=False)
        margins[np.isinf(margins)] = np.nan
        return margins.T

    def evaluate_table(self, values: Mapping[str, Array]) -> Array:
        """(n, rows), of a part of a limit state whose one leaf is a table."""
        return self._evaluate(values, over_rows=True)[0]

    def named_values(
        self, values: Mapping[str, Array], known: Mapping[Term, Array]
    ) -> dict[str, Array]:
        """Of the lines that follow from these columns and terms, even if g does not use them."""
        found = dict(known)
        with np.errstate(all="ignore"):
            for term in self._all_terms:
                if term.value is not None:
                    found[term] = np.array(term.value)
                elif term.name in values:
                    found[term] = values[term.name]
                elif term.operation and all(argument in found for argument in term.arguments):
                    found[term] = term.operation(*_arguments(term, found))
        return {name: found[term] for name, term in self._named.items() if term in found}

    def _evaluate(self, values: Mapping[str, Array], over_rows: bool) -> Array:
        columns = {
            name: np.atleast_2d(value) if name in self._tables else np.atleast_1d(value)
            for name, value in values.items()
        }
        (count,) = np.broadcast_shapes((1,), *{len(column) for column in columns.values()})
        columns = {
            name: np.broadcast_to(column, (count, *column.shape[1:]))
            for name, column in columns.items()
            if name in self.used_names
        }
        rows = self._most_rows(columns)
        points = max(_TILE // rows, 1)
        results = np.empty(
            (len(self.leaves), count, rows) if over_rows else (len(self.leaves), count)
        )
        with np.errstate(all="ignore"):
            for start in range(0, count, points):
                tile = slice(start, start + points)
                known = self._evaluate_tile(columns, tile)
                for result, leaf in zip(results, self.leaves, strict=True):
                    result[tile] = known[leaf]
        return results

    def _most_rows(self, columns: Mapping[str, Array]) -> int:
        """Of any table that g uses. Raises UnequalTables, where NumPy would repeat a single row."""
        origins: dict[Term, str] = {}  # an input that has as many rows as the term
        for term in (term for term in self.terms if term.is_table):
            first, *others = [origins[a] for a in term.arguments if a.is_table] or [term.name]
            origins[term], rows = first, columns[first].shape[1]
            for other in others:
                if columns[other].shape[1] != rows:
                    raise UnequalTables(
                        f"The limit state combines '{first}' and '{other}' row by row, but they "
                        f"have {rows:,} and {columns[other].shape[1]:,} rows."
                    )
        return max([1, *(columns[name].shape[1] for name in origins.values())])

    def _evaluate_tile(self, columns: Mapping[str, Array], tile: slice) -> dict[Term, Array]:
        known: dict[Term, Array] = {}
        for term, spent in self._steps:
            if term.operation is not None:
                known[term] = term.operation(*_arguments(term, known))
            elif term.value is not None:
                known[term] = np.array(term.value)
            else:
                known[term] = np.ascontiguousarray(columns[term.name][tile], float)
            for argument in spent:
                del known[argument]
        return known


def _arguments(term: Term, known: Mapping[Term, Array]) -> list[Array]:
    """Beside a table (n, rows), a column (n,) becomes (n, 1), so that it applies to every row."""
    values = [known[argument] for argument in term.arguments]
    return [v[:, None] if v.ndim == 1 else v for v in values] if term.is_table else values


def compile_expression(
    text: str,
    names: Iterable[str],
    constants: Mapping[str, float] | None = None,
    tables: Collection[str] = (),
) -> Expression:
    """Raises ExpressionError unless `text` is an allowed formula in these names and tables."""
    source = Source(text)
    checker = Checker(source, names, constants or {}, tables)
    leaves, modes = split_into_modes(checker.margin(), source)
    return Expression(checker.terms, leaves, modes, checker.named)


def expression_of(study: Study) -> Expression:
    """The study's limit state, in its variables, its constants and its solver's outputs."""
    outputs = study.solver.output_names if study.solver else ()
    tables = study.solver.table_names if study.solver else ()
    return compile_expression(study.expression, (*study.names, *outputs), study.constants, tables)
