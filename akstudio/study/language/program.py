"""Works out checked terms at many points at once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from akstudio.arrays import Array
from akstudio.errors import AKStudioError
from akstudio.study.language.checker import Term
from akstudio.study.language.operations import STEPPED
from akstudio.study.language.table_output import Tables

_TILE = 16384  # values at a time, so that intermediate ones stay in the cache
_STEP = 1e-6  # of a value, for the slope of one operation


class UnequalTables(AKStudioError):
    """An error of tables that are combined row by row, and do not have the same rows."""


class Program:
    """The steps that work out the `leaves`.

    `used_names` are the inputs and constants behind them.
    """

    def __init__(self, terms: Sequence[Term], leaves: Sequence[Term]) -> None:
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
        behind: dict[Term, tuple[str, ...]] = {}
        for term in (term for term in self.terms if term.is_table):
            names = [name for each in term.arguments if each.is_table for name in behind[each]]
            behind[term] = tuple(dict.fromkeys(names or [term.name]))
        self.combined = list(dict.fromkeys(behind.values()))  # tables that go row by row

    @property
    def has_steps(self) -> bool:
        """Whether it has a condition or a rounding, at which it may jump."""
        return any(term.is_condition or term.operation in STEPPED for term in self.terms)

    def require_same_labels(self, tables: Tables) -> None:
        """Raises UnequalTables unless the rows that it combines have the same labels, or none."""
        for names in self.combined:
            labelled = (name for name in names if tables[name].label_content.size)
            for first, other in pairwise(labelled):
                if tables[first].rows_key != tables[other].rows_key:
                    raise _unequal(first, other, _difference(tables, first, other))

    def run(self, values: Mapping[str, Array], over_rows: bool = False) -> Array:
        """(leaves, n) from columns (n,) and tables (n, rows); or else (leaves, n, rows)."""
        columns = {
            name: np.atleast_2d(value) if name in self._tables else np.atleast_1d(value)
            for name, value in values.items()
        }
        count = next((len(column) for column in columns.values() if len(column) != 1), 1)
        columns = {
            name: column
            if len(column) == count
            else np.broadcast_to(column, (count, *column.shape[1:]))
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

    def gradients(self, values: Mapping[str, Array], weights: Array) -> dict[str, Array]:
        """The derivatives, by name, of the sum of the leaves times their `weights` (leaves, n).

        They are passed back from term to term, so a table costs no more than it does to work out.
        """
        known: dict[Term, Array] = {}
        with np.errstate(all="ignore"):
            for term in self.terms:
                known[term] = _value(term, known, values, slice(None))
            found: dict[Term, Array] = defaultdict(lambda: np.zeros(()))
            for leaf, weight in zip(self.leaves, weights, strict=True):
                found[leaf] = found[leaf] + weight
            for term in (term for term in reversed(self.terms) if term.operation):
                for place, argument in enumerate(term.arguments):
                    if known[argument].ndim:
                        passed = _passed_back(term, place, known, found[term])
                        found[argument] = found[argument] + passed
        return {term.name: found[term] for term in self.terms if term.name in values}

    def _most_rows(self, columns: Mapping[str, Array]) -> int:
        """The rows of the longest table.

        Raises UnequalTables where NumPy would repeat a single row.
        """
        if not self.combined:
            return 1
        rows = {name: columns[name].shape[1] for names in self.combined for name in names}
        for first, other in (pair for names in self.combined for pair in pairwise(names)):
            if rows[first] != rows[other]:
                raise _unequal(first, other, f"they have {rows[first]:,} and {rows[other]:,} rows")
        return max(1, *rows.values())

    def _evaluate_tile(self, columns: Mapping[str, Array], tile: slice) -> dict[Term, Array]:
        known: dict[Term, Array] = {}
        for term, spent in self._steps:
            known[term] = _value(term, known, columns, tile)
            for argument in spent:
                del known[argument]
        return known


def _value(
    term: Term, known: Mapping[Term, Array], columns: Mapping[str, Array], tile: slice
) -> Array:
    if term.operation is not None:
        return term.operation(*arguments_of(term, known))
    if term.value is not None:
        return np.array(term.value)
    return np.ascontiguousarray(columns[term.name][tile], float)


def _passed_back(term: Term, place: int, known: Mapping[Term, Array], derivative: Array) -> Array:
    """What the derivative by a term adds to the one by its argument in this place."""
    arguments = arguments_of(term, known)
    own = arguments[place]
    if term.reduction:
        shares = (
            np.ones_like(own) if term.reduction in ("sum", "mean") else own == known[term][:, None]
        )
        total = 1 if term.reduction == "sum" else np.maximum(shares.sum(axis=1, keepdims=True), 1)
        return derivative[:, None] * shares / total
    assert term.operation is not None
    step = _STEP * np.where(own == 0, 1, np.abs(own))
    arguments[place] = own + step
    slope = np.nan_to_num((term.operation(*arguments) - known[term]) / step, posinf=0, neginf=0)
    is_spread = term.is_table and not term.arguments[place].is_table
    return (derivative * slope).sum(axis=1) if is_spread else derivative * slope


def arguments_of(term: Term, known: Mapping[Term, Array]) -> list[Array]:
    """A term's arguments. Beside a table (n, rows), a column (n,) becomes (n, 1)."""
    values = [known[argument] for argument in term.arguments]
    return [v[:, None] if v.ndim == 1 else v for v in values] if term.is_table else values


def _unequal(first: str, other: str, how: str) -> UnequalTables:
    return UnequalTables(f"The limit state combines '{first}' and '{other}' row by row, but {how}.")


def _difference(tables: Tables, first: str, other: str) -> str:
    a, b = tables[first], tables[other]
    if len(a) != len(b):
        return f"they have {len(a):,} and {len(b):,} rows"
    for name, own, others in (first, a, b), (other, b, a):
        if (is_alone := ~np.isin(own.labels, others.labels)).any():
            return f"only '{name}' has a row with the label '{own.label(int(is_alone.argmax()))}'"
    row = int(np.argmax(a.labels != b.labels))
    return f"their row {row + 1:,} has the labels '{a.label(row)}' and '{b.label(row)}'"
