"""Runs beside each other: a reference to hold them against, and why Auto needed fewer calls."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from akstudio.project.records import agreement
from akstudio.project.records.estimate import Estimate
from akstudio.project.records.run import Run
from akstudio.project.wording import MISSING, count_text, percent_text, pf_text, spread_text


@dataclass(frozen=True)
class Reference:
    """The best Pf that is known for a problem. `source` says where it comes from."""

    estimate: Estimate
    source: str
    run_id: str = ""  # if it is that run's own answer

    @property
    def text(self) -> str:
        spread = f" ({spread_text(self.estimate)})" if self.estimate.interval else ""
        return f"{pf_text(self.estimate)}{spread}, {self.source}"

    def error_text(self, run: Run) -> str:
        """Such as "+2.1%"."""
        if run.id == self.run_id:
            return "reference"
        if not (run.estimate.pf and self.estimate.pf):
            return MISSING
        error = run.estimate.pf / self.estimate.pf - 1
        return f"{'−' if error < 0 else '+'}{percent_text(abs(error))}"


def is_comparable(run: Run, other: Run) -> bool:
    """Whether their headline figures are estimates of the same Pf."""
    return run.governing.name == other.governing.name and agreement.is_comparable(run, other)


def reference_among(runs: Sequence[Run]) -> Reference | None:
    """The narrowest estimate that sampled the model itself, among runs of one problem.

    A surrogate's answer is none, since two surrogates may miss the same failure region.
    """
    found = []
    for run in runs:
        result = run.governing.result
        if result and result.cross_check:
            found.append(Reference(result.cross_check.estimate, "from sampling the model itself"))
        if result and not run.has_surrogate:
            found.append(Reference(run.estimate, f"from the run “{run.name}”", run.id))
    usable = (each for each in found if each.estimate.spread is not None)
    return min(usable, key=lambda each: each.estimate.spread or 0.0, default=None)


def advantage_sentence(runs: Sequence[Run]) -> str:
    """A sentence on what Auto saw that other methods did not on one problem, if it won by it."""
    learnt = [run for run in runs if run.converged and run.has_surrogate and not run.reused_calls]
    auto = next((run for run in reversed(learnt) if run.method == "auto"), None)
    others = [run.paid_calls for run in learnt if run.method != "auto"]
    result = auto and auto.governing.result
    if not (auto and result and others) or auto.paid_calls >= min(others):
        return ""
    models = result.details.get("surrogates")
    if not isinstance(models, Mapping) or not auto.settings.get("split_modes"):
        return ""
    if auto.study.solver:
        seen = "It sees the solver’s outputs, learns each apart, and works g out from them."
    elif len(models) > 1:
        seen = f"It sees the {len(models)} failure modes, and learns each apart."
    else:
        return ""
    theirs = " to ".join(f"{count:,}" for count in sorted({min(others), max(others)}))
    return (
        f"Auto took {count_text(auto.paid_calls, 'call')}, against {theirs}. {seen} The published "
        "methods learn only g, with its kinks. For like with like, switch off Auto’s “Learn each "
        "output or mode apart”."
    )
