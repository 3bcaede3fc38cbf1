"""Rebuilds any surrogate from its description and its training data, without a fit."""

from collections.abc import Callable

import numpy as np

from akstudio.arrays import Array, Plain
from akstudio.project.records.calls import Calls
from akstudio.project.records.run import SpanCalls
from akstudio.reliability.margins.collapse import Collapsing, Outcomes
from akstudio.reliability.margins.inputs import InputMap
from akstudio.reliability.margins.margin import LimitStateSurrogate
from akstudio.reliability.margins.outputs import OutputSurrogate
from akstudio.reliability.margins.system import System
from akstudio.reliability.margins.wide import WideSurrogate
from akstudio.study.limit_state.modes import ModeTree
from akstudio.study.situation import Situation
from akstudio.study.study import Study
from akstudio.surrogates.branches import kriging_from
from akstudio.surrogates.kriging.kriging import Embedding
from akstudio.surrogates.polynomial import Polynomial
from akstudio.surrogates.surrogate import Surrogate


def physical_embedding(study: Study) -> Embedding:
    """The variables themselves, each in deviations from its mean."""
    transform = study.transform
    stds = np.array([variable.distribution.std for variable in study.variables])
    return lambda u: (transform.to_physical(u) - transform.means) / stds


def _kriging(description: Plain, u: Array, y: Array, study: Study) -> Surrogate:
    return kriging_from(description, u, y, physical_embedding(study))


BUILDERS: dict[str, Callable[[Plain, Array, Array, Study], Surrogate]] = {
    "kriging": _kriging,
    "polynomial": lambda description, u, y, _: Polynomial.from_plain(description, u, y),
}


def spanning_description(description: Plain) -> Plain:
    """The description of a surrogate that was learnt from the calls in every situation."""
    return {"kind": "placed", "span": description}


def rebuild(
    description: Plain,
    calls: Calls,
    tree: ModeTree,
    study: Study,
    collapses: Array | None = None,
    background: SpanCalls | None = None,
) -> LimitStateSurrogate:
    """The surrogate that was described.

    `background` holds what was learnt from, where that is more than the calls of one design.
    """
    if description["kind"] == "placed":
        assert background is not None
        span = rebuild(
            description["span"], background.calls, tree, background.study, background.collapses
        )
        return span.under(Situation(study, background.study))
    if description["kind"] == "collapsing":
        assert collapses is not None
        return Collapsing.from_plain(
            description,
            Outcomes(InputMap(study, description["inputs"]), calls.x, collapses),
            lambda outvoted: rebuild(description["intact"], calls[~outvoted], tree, study),
        )
    if description["kind"] == "wide":
        return WideSurrogate.rebuilt(description, calls, study)
    if description["kind"] == "outputs":
        return OutputSurrogate.rebuilt(description, calls, study)
    u = calls.u
    if description["kind"] == "system":
        parts, responses = description["modes"], calls.modes
    else:
        parts, responses, tree = [description], calls.g[:, None], ModeTree()
    models = [
        BUILDERS[part["kind"]](part, u, y, study)
        for part, y in zip(parts, responses.T, strict=True)
    ]
    return System(models, tree, u.shape[1])
