"""The part of a design problem that involves no chance: bounds, catalogues, cost, constraints."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, cached_property

import numpy as np

from akstudio.arrays import Array, Indices
from akstudio.errors import InputError, MissingInput, blaming, inside, suggestion
from akstudio.learning.design.constraints import Constraint, Constraints
from akstudio.learning.design.scale import Box, Scale
from akstudio.learning.design.steps import Steps
from akstudio.study.design_space import at_design, design_of, knee_of, parameter_for
from akstudio.study.language.formula import names_in, values_at, written_out
from akstudio.study.language.names import spelling
from akstudio.study.language.operations import CONSTANTS
from akstudio.study.language.source import ExpressionError
from akstudio.study.situation import Situation, in_last_year
from akstudio.study.study import Study
from akstudio.text import shortened

_WIDE = 3.0  # a positive range whose ends differ by this factor is sampled on a log scale
_SAMPLE = 512
_GRID = 2**15  # points at which a variable's range is searched for jumps
_MOST_WHOLE = 200_000  # of more whole numbers than this, the large ones are thinned out
_LADDER = 10.0 ** np.arange(-20, 0.1, 0.5)  # shares of a range
_NUDGE = 1e-3  # of a size
_NEXT_TO_NOTHING = 1e-4  # of the study's own value: no size counts as less, if zero is allowed
_NOTABLE = 0.1  # of the cost's scale
_AT = 1e-5  # of its size: a design that is this near to a bound or a constraint lies on it


class DesignProblem:
    """Designs are rows (n, m). With nothing to minimise, the cost is `direction` × the variable.

    `told` are the formulas whose values the model gets.
    """

    @blaming("design")
    def __init__(self, study: Study, told: Iterable[str] = ()) -> None:
        self.study, self.table, self._told = study, design_of(study), told
        self.names, self.direction = self.table.names, 1.0
        self.situated: Callable[..., Situation] = Situation  # or its likeness under evidence
        self.bounds = Box(*np.array([(v.lower, v.upper) for v in self.table.variables], float).T)
        self._ranges = self.bounds.high - self.bounds.low
        self.given = np.array([parameter_for(study, name).value_in(study) for name in self.names])
        self._usual = np.minimum(np.where(self.given, abs(self.given), np.inf), self._ranges)
        self.unit = Scale(self.bounds, np.array([self._knee(i) for i in range(len(self.names))]))
        """Each variable runs from 0 to 1 in this scale, in which designs are sampled."""
        self._in_full = cache(written_out(study.derived))
        self._check_aims()
        each = [constraint for text in self.table.subject_to for constraint in self._parsed(text)]
        has_zero = (self.bounds.low <= 0) & (self.bounds.high >= 0)
        self._least = np.maximum(_NEXT_TO_NOTHING * self._usual * has_zero, 1e-100)
        self.constraints = Constraints(each, self._values, self._least)

    @cached_property
    def typed(self) -> Array:
        """The study's own design, or the nearest within the bounds and the catalogues."""
        return self.snapped(self.given[None])[0]

    @cached_property
    def pieces(self) -> dict[int, Array]:
        """The ends (k, 2) of each variable's pieces, by column. A catalogue's have no width."""
        found = {column: self._pieces_of(column) for column in range(len(self.names))}
        return {i: ends for i, ends in found.items() if len(ends) > 1 or ends[0, 0] == ends[0, 1]}

    @cached_property
    def catalogues(self) -> list[int]:
        """The columns that take only certain values, whole numbers among them."""
        return [i for i, ends in self.pieces.items() if (ends[:, 0] == ends[:, 1]).all()]

    @cached_property
    def stepped(self) -> list[int]:
        """The columns that a formula jumps with, so that a value between two tells nothing."""
        return [i for i in self.pieces if self.names[i] in self._steps.names]

    @cached_property
    def entangled(self) -> list[str]:
        """The variables of a staircase such as floor(b / s), which the search cannot follow."""
        listed = {self.names[i] for i in self.catalogues}
        return sorted(next((names for names in self._steps.entangled if names - listed), ()))

    def values_of(self, design: Array) -> dict[str, float]:
        return dict(zip(self.names, design.tolist(), strict=True))

    def study_at(self, design: Array) -> Study:
        return at_design(self.study, self.values_of(design))

    def situation_at(self, design: Array, span: Study) -> Situation:
        return self.situated(in_last_year(self.study_at(design)), span)

    def piece_at(self, column: int, values: Array) -> Indices:
        """The number of the piece that is nearest to each of this variable's values."""
        ends = self.pieces[column]
        return np.searchsorted((ends[1:, 0] + ends[:-1, 1]) / 2, values)

    def snapped(self, designs: Array) -> Array:
        """Within the bounds, and on the nearest value of each catalogue."""
        designs = self.bounds.clip(designs)
        for i, ends in self.pieces.items():
            designs[:, i] = designs[:, i].clip(*ends[self.piece_at(i, designs[:, i])].T)
        return designs

    def held(self, design: Array, columns: Iterable[int] | None = None) -> Box:
        """The box that keeps these variables, or all that have pieces, in this design's pieces."""
        box = self.bounds
        for i in self.pieces if columns is None else columns:
            box = box.narrowed(i, *self.pieces[i][self.piece_at(i, design[i])])
        return box

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.snapped(self.unit.designs(rng.random((count, len(self.names)))))

    def cost(self, designs: Array) -> Array:
        if not self.table.minimise:
            return self.direction * designs[:, 0]
        return np.nan_to_num(self._values(self.table.minimise, designs), nan=1e300)

    def sizes(self, design: Array) -> Array:
        """A large change in each variable: its own size, unless its bounds are closer than that."""
        own = np.where(design, np.maximum(abs(design), self._least), self._usual)
        return np.minimum(own, self._ranges)

    def cost_scale(self, design: Array, box: Box | None = None) -> float:
        """What a change in cost is measured against: its change as the variables move by `sizes`.

        So a fixed charge counts for nothing, nor does one that a bound or a constraint fixes.
        """
        box, sizes = box or self.held(design), self.sizes(design)
        box = box if box.is_free.any() else self.bounds
        for share in (_NUDGE, 0.5):  # the second is for a cost that moves in steps
            down, up = self._cost_changes(design, share * np.array([-sizes, sizes]), box) / share
            if (changes := np.maximum(abs(down), abs(up))).any():
                break
        else:
            return self._cost_range if box is self.bounds else self.cost_scale(design, self.bounds)
        slopes = np.where(up > down, changes, -changes)
        walls = np.array([normal for _, normal in self.walls(design, box)]).reshape(-1, len(sizes))
        least = max(changes[changes > 0].min(), 1e-6 * changes.max())
        return float(max(np.linalg.norm(slopes - balance(walls, slopes) @ walls), least))

    def scales_near(self, design: Array, cost_scale: float) -> tuple[Scale, Scale]:
        """Two scales in which a step of 1 is a large change, whatever the bounds.

        Both follow the size of each variable. The first lets one that is next to nothing grow at
        once to where it has a notable cost. The second reins in one whose cost dwarfs the others'.
        """
        steps = _LADDER[:, None] * self._ranges
        changes = [abs(self._cost_changes(design, side * steps, self.bounds)) for side in (-1, 1)]
        is_notable = np.maximum(*changes) >= _NOTABLE * cost_scale
        notable = _LADDER[is_notable.argmax(axis=0)] * self._ranges
        bold = np.maximum(abs(design), np.where(is_notable.any(axis=0), notable, self._usual))
        own = np.where(design, abs(design), bold)
        reins = np.where(is_notable.any(axis=0), np.minimum(1, 100 * notable / own), 1)
        return Scale(self.bounds, bold / 2, 1.0), Scale(self.bounds, own / 2, reins)

    def walls(
        self, design: Array, box: Box
    ) -> Iterator[tuple[Constraint | tuple[int, int], Array]]:
        """The constraints, and the ends (column, side) of the box, on which this design lies.

        Each comes with its inward normal, for changes of the variables by their `sizes`.
        """
        sizes, axes = self.sizes(design), np.diag(box.is_free * 1.0)
        for side, ends in ((-1, box.low), (1, box.high)):
            for i in np.flatnonzero(box.is_free & (abs(design - ends) <= _AT * sizes)):
                yield (int(i), side), -side * axes[i]
        if constraints := self.constraints.each:
            nudged = design + _AT * np.vstack([0 * sizes, axes * sizes])
            slack = self.constraints.slack(nudged, self.constraints.sizes(design[None]))
            normals = (slack[1:] - slack[0]).T / _AT
            yield from ((c, normals[i]) for i, c in enumerate(constraints) if slack[0, i] <= _AT)

    def _cost_changes(self, design: Array, steps: Array, box: Box) -> Array:
        """(n, m): as each variable alone takes its step. It is zero where there is no cost."""
        moved = box.clip(design + steps[:, :, None] * np.eye(len(design))).reshape(-1, len(design))
        costs = self.cost(np.vstack([design, moved]))
        return np.where(abs(costs[1:] - costs[0]) < 1e299, costs[1:] - costs[0], 0).reshape(
            steps.shape
        )

    def _knee(self, column: int) -> float:
        low, high = self.bounds.low[column], self.bounds.high[column]
        if 0 < _WIDE * low < high:
            return float(1e-3 * low)
        knee = knee_of(low, high, self.given[column])
        return float(knee or 1e4 * max(abs(low), abs(high)))

    def _pieces_of(self, column: int) -> Array:
        variable = self.table.variables[column]
        ends = np.array([variable.lower, variable.upper], float)
        if variable.values:
            return np.column_stack([variable.values] * 2).astype(float)
        if rounding := np.rint if variable.whole else self._steps.rounding_of(variable.name):
            first, last = rounding(ends)
            is_few = last - first < _MOST_WHOLE
            values = np.arange(first, last + 1) if is_few else self._grid(column, _MOST_WHOLE)
            return np.column_stack([np.unique(rounding(values).clip(*ends))] * 2)
        if variable.name in self._steps.names:
            return self._steps.pieces_of(variable.name, self._grid(column, _GRID))
        return ends[None]

    def _grid(self, column: int, count: int) -> Array:
        """A variable's values from bound to bound, spaced finely wherever it is small."""
        alone = Box(self.bounds.low[[column]], self.bounds.high[[column]])
        scale = Scale(alone, np.minimum(self.unit.knees[[column]], 1e-3 * self._ranges[column]))
        return scale.designs(np.linspace(0, 1, count)[:, None])[:, 0]

    @cached_property
    def _steps(self) -> Steps:
        sides = (side for each in self.constraints.each for side in (each.larger, each.smaller))
        aims = filter(None, (self.table.minimise, *sides))
        return Steps(self.study, self.names, aims, self._told)

    def _values(self, formula: str, designs: Array) -> Array:
        known: Mapping[str, Array | float] = {
            **self.study.constants,
            **dict(zip(self.names, designs.T, strict=True)),
        }
        return np.broadcast_to(values_at(self._in_full(formula), known), len(designs))

    @cached_property
    def _cost_range(self) -> float:
        rng = np.random.default_rng(0)
        designs = self.unit.designs(rng.random((_SAMPLE, len(self.names))))
        for column, variable in zip(designs.T, self.table.variables, strict=True):
            column[:] = rng.choice(variable.values, _SAMPLE) if variable.values else column
            column[:] = column.round() if variable.whole else column
        costs = np.unique(self.cost(designs))
        return float(np.ptp(np.quantile(costs, [0, 0.5])))

    def _check_aims(self) -> None:
        if not any(each.target for each in self.study.every_limit_state):
            raise MissingInput("target", "is missing. A design is sought to meet a target β or Pf.")
        if not self.table.minimise and len(self.names) > 1:
            cause = "is missing. With several design variables, say what is to be least."
            raise MissingInput("design, minimise", cause)
        if self.table.minimise:
            with inside("design, minimise"):
                self._check_formula(self.table.minimise)
                if not self._cost_range:
                    raise InputError("", "is the same for every design, or has no value.")

    def _parsed(self, text: str) -> Iterator[Constraint]:
        with inside(f"design, subject_to {shortened(text)!r}"):
            for constraint in Constraint.parsed(text):
                self._check_formula(constraint.larger)
                self._check_formula(constraint.smaller)
                yield constraint

    def _check_formula(self, formula: str) -> None:
        known = [*self.names, *self.study.constants]
        try:
            for name in sorted(
                names_in(self._in_full(formula)) - {*map(spelling, known), *CONSTANTS}
            ):
                cause = f"'{shortened(name)}' is neither a design variable nor a constant."
                raise InputError("", cause + suggestion(name, known))
            self._values(formula, self.bounds.low[None])
        except ExpressionError as error:
            raise InputError("", error.cause) from None


def balance(normals: Array, slopes: Array) -> Array:
    """Lagrange's multipliers: the weights ≥ 0 with which the rows come nearest to `slopes`."""
    from scipy.optimize import nnls

    return nnls(normals.T, slopes, maxiter=1000)[0] if len(normals) else np.zeros(0)
