"""Works out checked terms at many points at once."""

from collections.abc import Mapping, Sequence

import numpy as np

from akstudio.arrays import Array
from akstudio.errors import AKStudioError
from akstudio.language.checker import Term

_TILE = 16384  # values at a time, so that intermediate ones stay in the cache


class UnequalTables(AKStudioError):
    """Tables that the expression combines row by row differ in length."""


class Program:
    """Works out the `leaves`. `used_names` are the inputs and constants on which they depend."""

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

    def run(self, values: Mapping[str, Array], over_rows: bool = False) -> Array:
        """(leaves, n) from columns (n,) and tables (n, rows); or else (leaves, n, rows)."""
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
                known[term] = term.operation(*arguments_of(term, known))
            elif term.value is not None:
                known[term] = np.array(term.value)
            else:
                known[term] = np.ascontiguousarray(columns[term.name][tile], float)
            for argument in spent:
                del known[argument]
        return known


def arguments_of(term: Term, known: Mapping[Term, Array]) -> list[Array]:
    """Beside a table (n, rows), a column (n,) becomes (n, 1), so that it applies to every row."""
    values = [known[argument] for argument in term.arguments]
    return [v[:, None] if v.ndim == 1 else v for v in values] if term.is_table else values
