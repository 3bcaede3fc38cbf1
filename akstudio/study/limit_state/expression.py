"""A limit state written as a formula."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Literal

import numpy as np

from akstudio.arrays import Array
from akstudio.limits import MAX_MODES
from akstudio.study.language.checker import Checker, Term
from akstudio.study.language.operations import largest, smallest
from akstudio.study.language.program import Program, arguments_of
from akstudio.study.language.source import Source
from akstudio.study.limit_state.modes import Gate, ModeTree
from akstudio.study.study import Study
from akstudio.text import shortened


class Expression(Program):
    """A compiled expression, whose leaves are the failure modes."""

    def __init__(
        self,
        terms: Sequence[Term],
        leaves: Sequence[Term],
        modes: ModeTree,
        named: Mapping[str, Term] | None = None,
    ) -> None:
        super().__init__(terms, leaves)
        self.modes = modes
        self._all_terms, self._named = terms, named or {}

    def evaluate(self, values: Mapping[str, Array]) -> Array:
        """g (n,) from columns (n,) and tables (n, rows). NaN where undefined or infinite."""
        return self.modes.combine(self.evaluate_modes(values))

    def evaluate_modes(self, values: Mapping[str, Array]) -> Array:
        """The margin of each failure mode, (n, m)."""
        margins = self.run(values)
        margins[np.isinf(margins)] = np.nan
        return margins.T

    def evaluate_table(self, values: Mapping[str, Array]) -> Array:
        """(n, rows), of a part of a limit state whose one leaf is a table."""
        return self.run(values, over_rows=True)[0]

    def named_values(
        self, values: Mapping[str, Array], known: Mapping[Term, Array]
    ) -> dict[str, Array]:
        """The named lines that follow from these columns and terms, even if g does not use them."""
        found = dict(known)
        with np.errstate(all="ignore"):
            for term in self._all_terms:
                if term.value is not None:
                    found[term] = np.array(term.value)
                elif term.name in values:
                    found[term] = values[term.name]
                elif term.operation and all(argument in found for argument in term.arguments):
                    found[term] = term.operation(*arguments_of(term, found))
        return {name: found[term] for name, term in self._named.items() if term in found}


def compile_expression(
    text: str,
    names: Iterable[str],
    constants: Mapping[str, float] | None = None,
    tables: Collection[str] = (),
    derived: Mapping[str, str] | None = None,
) -> Expression:
    """Raises ExpressionError unless `text` is an allowed formula in these names and tables."""
    source = Source(text, derived)
    checker = Checker(source, names, constants or {}, tables)
    leaves, modes = split_into_modes(checker.margin(), source)
    return Expression(checker.terms, leaves, modes, checker.named)


def expression_of(study: Study) -> Expression:
    """The study's limit state, in its variables, its constants and its solver's outputs."""
    outputs = study.output_names
    names, tables = (*study.names, *outputs), study.table_names
    return compile_expression(study.expression, names, study.constants, tables, study.derived)


def split_into_modes(g: Term, source: Source) -> tuple[list[Term], ModeTree]:
    """The terms that are modes, and the tree that combines them into g."""
    if not _is_small_system(g):
        return [g], ModeTree()
    leaves: dict[Term, int] = {}

    def branch(term: Term) -> Gate | int:
        if not _is_gate(term):
            return leaves.setdefault(term, len(leaves))
        branches: list[Gate | int] = []
        kind: Literal["min", "max"] = "min" if term.operation is smallest else "max"
        for child in map(branch, term.arguments):
            branches += (
                child.branches if isinstance(child, Gate) and child.kind == kind else [child]
            )
        return Gate(kind, tuple(dict.fromkeys(branches)))

    root = branch(g)
    if len(leaves) == 1:
        return [g], ModeTree()
    return list(leaves), ModeTree(_names(list(leaves), source), root)


def _is_gate(term: Term) -> bool:
    return term.operation in (smallest, largest)


def _is_small_system(g: Term) -> bool:
    """A name can be used many times, so a few lines can stand for an enormous tree."""
    waiting, gates, leaves = [g], 0, 0
    while waiting and max(gates, leaves) <= MAX_MODES:
        term = waiting.pop()
        if _is_gate(term):
            gates += 1
            waiting += term.arguments
        else:
            leaves += 1
    return max(gates, leaves) <= MAX_MODES


def _names(leaves: list[Term], source: Source) -> tuple[str, ...]:
    """A mode goes by the name that it was given, or else by its formula."""
    names = [
        leaf.label if leaf.label or leaf.node is None else shortened(source.text_of(leaf.node), 40)
        for leaf in leaves
    ]
    counts = Counter(names)
    return tuple(name if counts[name] == 1 else f"{name} ({i})" for i, name in enumerate(names, 1))
