"""The numbers that a model really gets, which may be far fewer than the variables behind them.

A deck that gets one sum of nine loads depends on one number. An input is a variable's name, or a
formula of variables and constants.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from akstudio.arrays import Array, side_by_side
from akstudio.study.dependence.transform import Transform
from akstudio.study.language.formula import names_in, used_by, values_at
from akstudio.study.language.names import spelling
from akstudio.study.study import Study

_SAMPLE = 2048
_WIDE = 2.0  # times the variables' scatter, which reaches about as far as any call
_LINEAR = 0.9  # the share of its variance that a plane in u must explain, to stand for a formula


def fewest_inputs(study: Study, formulas: Iterable[str]) -> tuple[str, ...]:
    """For each connected group of formulas and their variables, whichever of the two are fewer."""
    groups: list[tuple[set[str], list[str]]] = []
    for formula in formulas:
        names, members = set(used_by(formula, study.names)), [formula]
        for linked in [group for group in groups if group[0] & names]:
            groups.remove(linked)
            names, members = linked[0] | names, linked[1] + members
        groups += [(names, members)] * bool(names)
    variables, chosen = set[str](), list[str]()
    for names, members in groups:
        if fewer := len(names) > 1 and _independent(study, members, most=len(names) - 1):
            chosen += fewer
        else:
            variables |= names
    named = variables.union(chosen)
    return (*filter(named.__contains__, study.names), *(f for f in chosen if f not in study.names))


def variables_behind(study: Study, inputs: Iterable[str]) -> tuple[int, ...]:
    """Their places in the study."""
    used = {name for each in inputs for name in names_in(each)}
    return tuple(place for place, name in enumerate(study.names) if spelling(name) in used)


def values_of(study: Study, formulas: Sequence[str], x: Array) -> Array:
    """(n, formulas), at the points x (n, d)."""
    known = {**study.constants, **dict(zip(study.names, x.T, strict=True))}
    return side_by_side([values_at(each, known) for each in formulas], len(x))


def sampled(study: Study, formulas: Sequence[str], *, wide: bool = False) -> Array:
    """Their values (n, formulas) at points that are always the same."""
    return values_of(study, formulas, _physical_points(study.transform, wide))


def axes_of(study: Study, inputs: Sequence[str]) -> Array:
    """Orthonormal rows (k, d) that span the directions of u in which the inputs change.

    A formula counts as the plane that fits it best or, if none fits well, as all its variables.
    """
    planes, whole = [], [each for each in inputs if each in study.names]
    u = _points(len(study.variables))
    for formula in (each for each in inputs if each not in study.names):
        behind = study.transform.axes_of(variables_behind(study, [formula]))
        ranks = sampled(study, [formula])[:, 0].argsort().argsort()
        scores = np.sort(u[:, 0])[ranks]
        slopes, misfit, *_ = np.linalg.lstsq(u @ behind.T, scores)
        if misfit.sum() < (1 - _LINEAR) * scores @ scores:
            planes.append(slopes @ behind)
        else:
            whole.append(formula)
    axes = study.transform.axes_of(variables_behind(study, whole))
    if not planes:
        return axes
    _, sizes, directions = np.linalg.svd(np.vstack([axes, planes]), full_matrices=False)
    return directions[sizes > 1e-6]


def _independent(study: Study, formulas: Sequence[str], most: int) -> list[str]:
    """The formulas that are no sum of multiples of earlier ones, as a load's shares are.

    There are none if that leaves more than `most`, or if one cannot serve as a coordinate.
    """
    kept, basis = list[str](), np.ones((_SAMPLE, 1)) / _SAMPLE**0.5
    for formula in formulas:
        values = sampled(study, [formula], wide=True)[:, 0]
        low, high = np.quantile(sampled(study, [formula]), [0.16, 0.84])
        if not (np.isfinite(values).all() and low < high):
            return []
        rest = values - basis @ (basis.T @ values)
        if (size := np.linalg.norm(rest)) > 1e-7 * np.linalg.norm(values - values.mean()):
            kept, basis = [*kept, formula], np.column_stack([basis, rest / size])
        if len(kept) > most:
            return []
    return kept


def _points(dimension: int) -> Array:
    return np.random.default_rng(0).standard_normal((_SAMPLE, dimension))


@lru_cache(4)
def _physical_points(transform: Transform, wide: bool) -> Array:
    return transform.to_physical(_points(len(transform.means)) * (_WIDE if wide else 1))
