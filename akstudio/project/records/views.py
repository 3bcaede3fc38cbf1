"""A joint run as ordinary ones: at its design, and for one of its limit states.

A view has all the run's calls, in the same rows, so a call keeps its number.
"""

from dataclasses import replace

import numpy as np

from akstudio.arrays import Indices, Mask
from akstudio.project.records.calls import CallNote, Calls
from akstudio.project.records.estimate import Estimate
from akstudio.project.records.result import Result
from akstudio.project.records.run import Iteration, Run, SpanCalls, collapses_among, lacking_among
from akstudio.study.design_space import at_design
from akstudio.study.differences import Difference, differences
from akstudio.study.limit_state.modes import ModeTree
from akstudio.study.situation import in_last_year, standard_in
from akstudio.study.study import Study

_FURTHEST = 8.0  # in standard normal space; a call beyond it says nothing of this design


def shown(run: Run, name: str = "") -> Run:
    """The run for this limit state, or else for the one that governs."""
    if not run.has_parts:
        return run
    name = name if name in run.study.parts else run.governing.name
    return for_limit_state(at_its_design(run), name)


def analysed_study(run: Run) -> Study:
    """What the run's figures are about."""
    study = run.study.stated
    return at_design(study, run.design.values) if run.design else study


def differences_from(study: Study, run: Run) -> list[Difference]:
    """What a search for a design has changed is no difference, adopted or not."""
    subjects = {each.subject for each in differences(run.study.stated, study)}
    return [each for each in differences(analysed_study(run), study) if each.subject in subjects]


def analysis_start(run: Run) -> int:
    """The first iteration of the analysis that a search for a design has come to, if it has."""
    start = len(run.history)
    while start and (state := run.history[start - 1].design) and state.stage == "analysis":
        start -= 1
    return start


def at_its_design(run: Run, study: Study | None = None) -> Run:
    """The run without its search, and in the last year of any life.

    `study` is that of another design than its latest.
    """
    if run.study.spans is None:
        return run
    study, start = (
        in_last_year(study or analysed_study(run)),
        analysis_start(run) * run.seeks_design,
    )
    everywhere = _renumbered(run.calls, np.maximum(run.calls.iteration - start, 0))
    x, fixed = np.hsplit(everywhere.x, [len(study.variables)])
    wanted = [study.constants[name] for name in run.study.names[len(study.variables) :]]
    u = standard_in(study, x)
    holds = np.hstack([np.isclose(fixed, wanted, rtol=1e-9, atol=0), np.abs(u) <= _FURTHEST])
    here = np.asarray(holds.all(axis=1))
    inputs = run.solver_inputs and tuple(name for name in run.solver_inputs if name in study.names)
    collapses = everywhere.u[collapses_among(everywhere, study)]
    background = SpanCalls(run.study, everywhere, run.solver_inputs, run.model_inputs, collapses)
    return replace(
        run,
        study=study,
        calls=replace(everywhere, u=u, x=x, notes=_marked_elsewhere(everywhere, ~here)),
        history=run.history[start:],
        checkpoint=None,
        solver_inputs=inputs,
        model_inputs=(),
        background=background,
    )


def for_limit_state(run: Run, name: str) -> Run:
    """The run for one limit state, with the iterations in which that one took a step."""
    steps = [number for number, step in enumerate(run.history) if name in step.parts]
    history = tuple(run.history[number].parts[name] for number in steps)
    iterations = np.searchsorted(steps, run.calls.iteration)
    tree, columns = run.modes, slice(None)
    if run.study.limit_states:
        tree, columns = run.modes.part(list(run.study.parts).index(name), name)
    if background := run.background:
        calls = _renumbered(_of_modes(background.calls, tree, columns), iterations)
        background = replace(background, study=background.study.parts[name], calls=calls)
    return replace(
        run,
        study=replace(run.study.parts[name], spans=None)
        if run.study.spans
        else run.study.parts[name],
        modes=tree,
        calls=_renumbered(_without_lacking(_of_modes(run.calls, tree, columns)), iterations),
        history=history,
        checkpoint=None,
        result=run.result and _part_of(run.result, name, history),
        background=background,
        part=name,
    )


def _part_of(result: Result, name: str, history: tuple[Iteration, ...]) -> Result:
    estimate = history[-1].estimate if history else Estimate()
    return result.parts.get(name) or Result(result.status, result.reason, estimate, result.warnings)


def _of_modes(calls: Calls, tree: ModeTree, columns: slice) -> Calls:
    return replace(calls, modes=calls.modes[:, columns], g=tree.combine(calls.modes[:, columns]))


def _without_lacking(calls: Calls) -> Calls:
    """A reused call that lacks this limit state's output is no solver error."""
    if not (lacks := lacking_among(calls)).any():
        return calls
    return replace(calls, notes=_marked_elsewhere(calls, lacks | calls.elsewhere))


def _renumbered(calls: Calls, iterations: Indices) -> Calls:
    return replace(calls, iteration=iterations.astype(np.int64), slot=np.arange(len(calls)))


def _marked_elsewhere(calls: Calls, rows: Mask) -> dict[int, CallNote]:
    plain = dict.fromkeys(np.flatnonzero(rows).tolist(), CallNote(elsewhere=True))
    noted = {row: replace(note, elsewhere=bool(rows[row])) for row, note in calls.notes.items()}
    return plain | noted
