"""Where `WideAuto` makes its calls, and what each of them then shows.

- A *line* is drawn at random on the predicted boundary, and gives an estimate of Pf.
- A *mirrored* call lies on the far side from failure, where any other mode is likeliest to govern.
- A *probe* lies far out where g seems safe, or deep in failure: see `wide_probes`.
"""

from dataclasses import dataclass, field, replace
from zlib import crc32

import numpy as np

from akstudio.arrays import Array, Mask
from akstudio.learning.auto import tuning
from akstudio.learning.auto.wide_probes import WideProber
from akstudio.learning.method import Task
from akstudio.project.records.calls import Calls
from akstudio.reliability.insights.failure_sample import FailureSample
from akstudio.reliability.margins.margin import as_margins
from akstudio.reliability.margins.wide import WideSurrogate
from akstudio.reliability.wide.planes import FARTHEST, Centres, Planes, onto_boundary
from akstudio.reliability.wide.sampling import Census
from akstudio.reliability.wide.tally import SampledLine, Tally
from akstudio.study.limit_state.modes import ModeTree


@dataclass(frozen=True)
class Forecast:
    """What the surrogate said of a point that it proposed. `key` tells that point from others."""

    key: int
    margin: float  # for a probe, the least that a smooth error could explain
    scales: tuple[float, ...]  # of the modes
    slope: float | None = None  # a probe has none
    line: SampledLine | None = None  # with no shift yet


@dataclass
class Findings:
    """What the calls have shown so far. `passes` counts the mirrored ones foretold in a row."""

    forecasts: list[Forecast] = field(default_factory=list)
    lines: list[SampledLine] = field(default_factory=list)
    mirrored: int = 0
    passes: int = 0
    probes: list[int] = field(default_factory=list)  # their keys
    failed_probes: int = 0
    surprises: int = 0
    deep_probes: list[int] = field(default_factory=list)  # those of them that should fail
    is_safe_beyond: bool = False

    @property
    def has_stood_trial(self) -> bool:
        return self.passes >= tuning.PASSES + tuning.PASSES_PER_SURPRISE * self.surprises

    def enter(self, solved: Calls, tree: ModeTree) -> None:
        """Holds the newest calls against their forecasts."""
        rows = {key: row for row, key in enumerate(_keys(solved.u))}
        self.is_safe_beyond = any(solved.g[rows[key]] > 0 for key in {*self.deep_probes} & {*rows})
        for forecast in (each for each in self.forecasts if each.key in rows):
            row = rows[forecast.key]
            modes = as_margins(solved.modes[[row]], np.array(forecast.scales))
            error = tree.combine(modes)[0] - forecast.margin
            if forecast.slope is None:
                self._enter_probe(bool(solved.g[row] <= 0), is_explained=error > 0)
                continue
            shift = float(np.clip(error / forecast.slope, -FARTHEST, FARTHEST))
            if forecast.line is not None:
                self.lines.append(replace(forecast.line, shift=shift))
                continue
            scatter = min(Tally(self.lines).scatter, tuning.TRIAL_FROM)
            is_foretold = abs(shift) <= max(tuning.FORETOLD, tuning.FORETOLD_SCATTERS * scatter)
            self.mirrored, self.passes = self.mirrored + 1, (self.passes + 1) * is_foretold
            if shift < -tuning.SURPRISE - tuning.SURPRISE_SCATTERS * scatter:
                # The lines so far may have passed a whole region by.
                self.surprises, self.passes, self.lines = self.surprises + 1, 0, []
        self.forecasts = []

    def errors(self, calls: Calls) -> tuple[Mask, Mask]:
        """The solver errors, and the probes among them. Deep in failure a solver may give up."""
        is_error = ~calls.ok & ~np.isin(keys := _keys(calls.u), self.deep_probes)
        return is_error, is_error & np.isin(keys, self.probes)

    def _enter_probe(self, fails: bool, is_explained: bool) -> None:
        """Ends the trial at a mode that only a probe can see, which is too abrupt to be learnt."""
        self.failed_probes += fails
        if fails and (not is_explained or self.failed_probes > tuning.MOST_FAILED_PROBES):
            self.surprises = tuning.MOST_SURPRISES


@dataclass(frozen=True, eq=False)
class Proposer:
    """The next batch of each kind. It leaves their forecasts in `findings`."""

    task: Task
    surrogate: WideSurrogate
    findings: Findings
    iteration: int

    def searches(self, centres: Centres) -> Array:
        """Points far out towards where the surrogate comes nearest to failing."""
        u, alpha = self._normals("searches"), centres.alpha[0]
        return u + np.outer(tuning.SEARCH_REACH - u @ alpha, alpha)

    def lines(self, census: Census, failures: FailureSample, is_ready: bool) -> Array:
        """Points on the boundary. The trial mirrors every other one, or all once Pf `is_ready`."""
        surrogate, findings, size = self.surrogate, self.findings, self.task.batch
        rng = self.task.random("lines", self.iteration)
        # Some of the kept failure points are alike, and no point must be paid for twice.
        u = rng.choice(failures.u, size, p=failures.weights) + 1e-3 * self._normals("jitter")
        planes = onto_boundary(surrogate, u)
        is_good = len(findings.lines) > 2 and Tally(findings.lines).scatter < tuning.TRIAL_FROM
        is_due = is_good and not findings.has_stood_trial
        is_trial = is_ready | (is_due & ((self.iteration * size + np.arange(size)) % 2 == 0))
        # Calls at one depth would give an exact model one value, which looks like a plateau.
        depths = rng.uniform(-1, 1, size)
        mirrored = self._mirrored(planes, findings.mirrored + np.cumsum(is_trial), depths)
        inside = planes.u + tuning.INSIDE * (1 + 0.9 * depths[:, None]) * planes.alpha
        planes = Planes.at(surrogate, np.where(is_trial[:, None], mirrored, inside))
        # On a cliff of the surrogate's own making, any error would pass for a tiny shift.
        falls = surrogate.mean(planes.u - planes.alpha) - planes.margins
        steepest = np.where((falls > 0) & ~is_trial, tuning.STEEPEST_SLOPE * falls, np.inf)
        slopes, scales = np.minimum(planes.slopes, steepest), tuple(surrogate.scales.tolist())
        betas = (planes.beta + census.density.bend).tolist()
        lines = (SampledLine(census.pf, census.cov, beta, 0.0, self.iteration) for beta in betas)
        columns = _keys(planes.u), planes.margins.tolist(), slopes.tolist(), is_trial, lines
        findings.forecasts = [
            Forecast(key, margin, scales, slope, None if tests else line)
            for key, margin, slope, tests, line in zip(*columns, strict=True)
        ]
        return planes.u

    def probes(self, failures: FailureSample, retreat: bool) -> Array:
        """The next probes, or none once those so far have looked nearly everywhere."""
        task, findings, scales = self.task, self.findings, tuple(self.surrogate.scales.tolist())
        prober = WideProber(task, self.surrogate, failures, Tally(findings.lines).scatter, retreat)
        if len(u := prober.calls(len(findings.probes), task.random("probes", self.iteration))):
            pairs = zip(_keys(u), prober.least_margins(u).tolist(), strict=True)
            findings.forecasts = [Forecast(key, margin, scales) for key, margin in pairs]
        if room := task.batch - len(u):
            deep = prober.deep_calls()[len(findings.deep_probes) :][:room]
            findings.deep_probes, u = findings.deep_probes + _keys(deep), np.vstack([u, deep])
        findings.probes = findings.probes + _keys(u)
        return u

    def _mirrored(self, planes: Planes, numbers: Array, depths: Array) -> Array:
        """The points mirrored in all of the solver's inputs or, by turns, in its fields alone."""
        inputs, alpha = self.surrogate.inputs, np.zeros(planes.alpha.shape)
        alpha[:, inputs.columns] = planes.alpha[:, inputs.columns]
        if len(inputs.variables) < len(inputs.columns):
            alpha[numbers % 2 == 1, : len(self.task.study.variables)] = 0
        alpha /= np.linalg.norm(alpha, axis=1, keepdims=True) + 1e-150
        reach = tuning.MIRROR_REACH * np.clip(planes.beta, 2, 5) + 0.1 * depths
        return planes.u - ((planes.u * alpha).sum(axis=1) + reach)[:, None] * alpha

    def _normals(self, purpose: str) -> Array:
        shape = self.task.batch, self.task.dimension
        return self.task.random(purpose, self.iteration).standard_normal(shape)


def _keys(u: Array) -> list[int]:
    return [crc32(row.tobytes()) for row in u]
