"""Where each step of the study stands. Each is judged apart, since any may be unfinished."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from enum import Enum, auto

from akstudio.arrays import Plain
from akstudio.doubts import Ambiguity, Doubt
from akstudio.errors import InputError, MissingInput, inside
from akstudio.models.decks.checks import DiscrepancyKind, check_fields, discrepancies_of
from akstudio.models.decks.scatter import format_cautions
from akstudio.models.executable.kit import Kit, portable
from akstudio.models.executable.machine import with_program_found
from akstudio.models.outcome import SolverUnavailable
from akstudio.project.assessment_words import years_text
from akstudio.project.wording import count_text
from akstudio.study.design_space import spanning
from akstudio.study.file.design_table import design_from_data
from akstudio.study.file.evidence_tables import service_life_from_data
from akstudio.study.file.limit_state_tables import limit_states_from_data, target_from_data
from akstudio.study.file.solver_table import solver_from_data
from akstudio.study.file.unfinished import derived_faults, sound_derived
from akstudio.study.language.names import check_name
from akstudio.study.limit_state.expression import Expression, compile_expression
from akstudio.study.limit_state.limit_state import LimitState
from akstudio.study.study import Study, Target
from akstudio_ui.project import assessment, fields, limit_states, names
from akstudio_ui.project.document import Document
from akstudio_ui.project.means import means_of
from akstudio_ui.project.study_data import value_at
from akstudio_ui.widgets.dialogs import explained

STEPS = {
    "variables": "Variables",
    "fields": "Fields",
    "solver": "Solver",
    "limit_state": "Limit state",
    "evidence": "Evidence",
    "service_life": "Service life",
    "method": "Method",
    "design": "Design",
}
OPTIONAL_STEPS = ("evidence", "service_life", "fields")
"""These are listed only for a study that has the table of the same name."""

ASK_FOR_LIMIT = f"Put a strength or a limit in place of {names.NO_LIMIT_YET}."

_DECK_DOUBTS = {
    DiscrepancyKind.OUTDATED: "The deck has changed",
    DiscrepancyKind.SYNTAX: "Check a placeholder",
    DiscrepancyKind.VALUE: "Differs from your deck",
}


class StepMark(Enum):
    """The sign that the sidebar shows beside a step."""

    READY = auto()
    TO_DO = auto()
    UNUSED = auto()
    DOUBTFUL = auto()
    WRONG = auto()


@dataclass(frozen=True)
class StepState:
    """Where one step stands, in a sign and a few words."""

    mark: StepMark
    detail: str
    problem: str = ""  # why the study cannot run yet
    doubt: str = ""  # why it may give a wrong answer, or none


def step_states(document: Document) -> dict[str, StepState]:
    checks = {
        "variables": _variables,
        "fields": _fields,
        "solver": _solver,
        "limit_state": _limit_state,
        "evidence": _evidence,
        "service_life": _service_life,
        "method": _method,
        "design": _design,
    }
    states = {}
    for key, check in checks.items():
        try:
            states[key] = check(document)
        except InputError as error:
            unfinished = isinstance(error, MissingInput)
            mark, detail = (
                (StepMark.TO_DO, "Unfinished") if unfinished else (StepMark.WRONG, "Has an error")
            )
            states[key] = StepState(mark, detail, explained(error))
    return states


def step_after(data: Plain, step: str) -> str:
    later = list(STEPS)[list(STEPS).index(step) + 1 :]
    return next(key for key in later if key in data or key not in OPTIONAL_STEPS)


def expression_of(data: Plain, place: int) -> Expression:
    """A limit state's expression. Constants count as inputs, so one without a value is no error."""
    text = limit_states.expression_at(data, place)
    derived = sound_derived(data)
    given = [name for name in names.all_names(data) if name not in derived]
    return compile_expression(text, given, {}, names.table_names(data), derived)


def expression_faults(data: Plain) -> Iterator[InputError]:
    for place in limit_states.places(data):
        try:
            with _naming(data, place):
                if limit_states.expression_at(data, place).strip():
                    expression_of(data, place)
        except InputError as error:
            yield error


def target_of(data: Plain, place: int) -> Target | None:
    return target_from_data(value_at(data, limit_states.target_keys(data, place)) or {})


def period_fault(document: Document) -> InputError | None:
    """A target whose period is not that of the loads."""
    try:
        document.study()
    except InputError as error:
        return error if error.section == "target" else None
    return None


def design_fault(document: Document) -> InputError | None:
    """What keeps a search from starting, once the rest of the study stands."""
    from akstudio.learning.design.problem import DesignProblem  # the welcome page does without it

    try:
        DesignProblem(spanning(document.study()).stated)
    except InputError as error:
        return error
    return None


def _naming(data: Plain, place: int) -> AbstractContextManager[None]:
    titles = limit_states.titles(data)
    return inside(f"limit state '{titles[place]}'") if titles else nullcontext()


def _variables(document: Document) -> StepState:
    if not document.data.get("variables") and document.data.get("fields"):
        return StepState(StepMark.UNUSED, "None but the fields")
    if not document.data.get("variables"):
        return StepState(StepMark.TO_DO, "None yet", "Add at least one variable.")
    inputs = document.inputs()
    for fault in derived_faults(document.data).values():
        raise fault
    correlated = ", correlated" if inputs.correlations else ""
    return StepState(StepMark.READY, count_text(len(inputs.variables), "variable") + correlated)


def _fields(document: Document) -> StepState:
    if not (listed := names.field_names(document.data)):
        return StepState(StepMark.UNUSED, "None yet")
    count = sum(len(fields.field_at(document, place)) for place in range(len(listed)))
    for place, name in enumerate(listed):
        others = names.variable_names(document.data) + listed[:place]
        check_name(name, f"field '{name}', name", others)
    return StepState(StepMark.READY, f"{', '.join(listed)}: {count_text(count, 'point')}")


def _solver(document: Document) -> StepState:
    if "solver" not in document.data:
        return StepState(StepMark.UNUSED, "None: g is a formula")
    table = document.data["solver"]
    for kind, file in (("workbook", "workbook"), ("function", "Python file")):
        if kind in table and not table[kind]:
            return StepState(StepMark.TO_DO, f"No {file} yet", f"Choose the {file}.")
    if not any(map(table.get, ("manual", "command", "function", "workbook"))):
        return StepState(StepMark.TO_DO, "No command yet", "Type the solver's command.")
    if not table.get("outputs"):
        advice = "Click a result's cell." if table.get("workbook") else "Name them."
        advice = "Press Test run, and click a number." if table.get("command") else advice
        return StepState(StepMark.TO_DO, "No outputs yet", f"There are no outputs yet. {advice}")
    solver, means = solver_from_data(table, document.folder), means_of(document)
    for name in solver.output_names:
        check_name(name, f"solver output '{name}'", means)
    if not solver.command:
        try:
            document.model()
        except InputError as error:
            if error.section == "solver":  # another step shows any other
                raise
        if document.trial_fault:
            return StepState(StepMark.DOUBTFUL, "It gives no result", doubt=document.trial_fault)
        return StepState(StepMark.READY, solver.workbook or solver.function or "Run elsewhere")
    kit = document.kit()
    for placeholder, place in kit.placeholders:
        placeholder.check(means, place)
    if study := assessment.study_before(document):
        check_fields(kit, study)
    if fault := _coarse_format(kit, document.study):
        return StepState(StepMark.WRONG, "A format is too coarse", fault)
    if "design" in document.data and (
        fault := _coarse_format(kit, lambda: spanning(document.study()))
    ):
        return StepState(StepMark.DOUBTFUL, "Too coarse for a design", doubt=fault)
    doubts = (doubt for doubt in discrepancies_of(kit, means) if doubt.kind in _DECK_DOUBTS)
    if gravest := min(doubts, key=lambda doubt: doubt.kind.value, default=None):
        problem = str(gravest) if gravest.kind is DiscrepancyKind.OUTDATED else ""
        return StepState(StepMark.DOUBTFUL, _DECK_DOUBTS[gravest.kind], problem, str(gravest))
    if document.trial_fault:
        return StepState(StepMark.DOUBTFUL, "The test run failed", doubt=document.trial_fault)
    is_local = not (solver.cluster or document.data.get("method", {}).get("scheduler"))
    if is_local and (doubt := _missing_program(kit, means)):
        return StepState(StepMark.DOUBTFUL, "Program not found", doubt=doubt)
    command = solver.command if isinstance(solver.command, str) else " ".join(solver.command)
    return StepState(StepMark.READY, " ".join(command.split()))


def _coarse_format(kit: Kit, study: Callable[[], Study]) -> str:
    """Why a placeholder's format rounds too much for this study, or nothing."""
    try:
        list(format_cautions(kit, study()))
    except InputError as error:  # of which another step shows any other kind
        if isinstance(error, Ambiguity) and error.doubt is Doubt.COARSE_FORMAT:
            return explained(error)
    return ""


def _missing_program(kit: Kit, means: Mapping[str, float]) -> str:
    """Why the command's program cannot be started, or nothing."""
    invocation = kit.command.invocation(means, kit.folder)
    try:
        if portable(invocation.arguments[0]) not in (*kit.decks, *kit.copies, *kit.checksums):
            with_program_found(invocation, kit.folder, kit.folder)
    except SolverUnavailable as error:
        return str(error)
    return ""


def _limit_state(document: Document) -> StepState:
    data = document.data
    for place in limit_states.places(data):
        if not limit_states.expression_at(data, place).strip():
            which = [*limit_states.titles(data), "g"][place]
            return StepState(StepMark.TO_DO, "Not written yet", f"Write the formula for {which}.")
        if names.lacks_limit(data, place):
            return StepState(StepMark.TO_DO, "No limit yet", ASK_FOR_LIMIT)
        with _naming(data, place):
            modes, target = len(expression_of(data, place).modes.names), target_of(data, place)
    if fault := period_fault(document):
        raise fault
    if len(several := limit_states_from_data(data)) > 1:
        return StepState(StepMark.READY, count_text(len(several), "limit state"))
    detail = count_text(modes, "failure mode")
    if target:
        bound = "β ≥" if target.kind == "beta" else "Pf ≤"
        detail = f"{count_text(modes, 'mode')}, {bound} {target.value:g}"
        detail += " a year" * (target.per == "year")
    return StepState(StepMark.READY, detail)


def _evidence(document: Document) -> StepState:
    if not (tables := document.data.get("evidence")):
        return StepState(StepMark.UNUSED, "None yet")
    for fault in filter(None, assessment.evidence_faults(document)):
        raise fault
    return StepState(StepMark.READY, count_text(len(tables), "piece"))


def _service_life(document: Document) -> StepState:
    if (life := service_life_from_data(document.data.get("service_life", {}))) is None:
        return StepState(StepMark.UNUSED, "None yet")
    if fault := assessment.service_life_fault(document):
        raise fault
    return StepState(StepMark.READY, years_text(life).capitalize())


def _design(document: Document) -> StepState:
    """The state of Design. Only a fault in the table's own form keeps the study from running."""
    if (design := design_from_data(document.data.get("design", {}))) is None:
        return StepState(StepMark.UNUSED, "Optional")
    fault = design_fault(document)
    if fault and fault.section == "design":
        return StepState(StepMark.DOUBTFUL, "Unfinished", doubt=explained(fault))
    return StepState(StepMark.READY, ", ".join(design.names))


def _method(document: Document) -> StepState:
    from akstudio.execution.validation import check_method  # the welcome page does without these
    from akstudio.learning.catalogue import resolve_settings

    info, _ = resolve_settings(document.data.get("method", {}))
    try:
        modes = LimitState(study := document.study()).modes
    except InputError:  # which another step shows
        return StepState(StepMark.READY, info.title)
    return StepState(StepMark.READY, check_method(study, None, modes)[0].title)
