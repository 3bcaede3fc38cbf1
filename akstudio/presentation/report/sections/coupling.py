"""How the solver was coupled, so that a reviewer can check what went in and what was read."""

from collections.abc import Iterator, Mapping

import numpy as np

from akstudio.arrays import Array
from akstudio.models.decks.lines import lines_of
from akstudio.models.decks.placeholders import PLACEHOLDER, Placeholder, as_for_one_point, deck_text
from akstudio.models.executable.kit import portable
from akstudio.models.readers.describing import describe
from akstudio.models.workbook.model import Workbook, value_of
from akstudio.models.workbook.references import as_typed
from akstudio.models.workbook.xlsx import Area
from akstudio.presentation.report.content import (
    Block,
    Column,
    Fact,
    Facts,
    Heading,
    Listing,
    Paragraph,
    Table,
    figure_text,
    without_empty_columns,
)
from akstudio.project.records.run import Run
from akstudio.project.tables.cell_labels import label_of
from akstudio.project.wording import count_text, listed
from akstudio.study.solver import Meaning, Message, OnFailure, OutputRule, SolverSpec

_MOST_LINES, _LONGEST_LINE = 120, 400  # of one template
_ON_FAILURE = {
    OnFailure.STOP: "ends the run",
    OnFailure.SKIP: "gives no value, and never counts as safe",
    OnFailure.COUNT_AS_FAILURE: "counts as a failure of the design",
}
_MEANINGS = {
    Meaning.ERROR: "is a solver error",
    Meaning.COLLAPSE: "has collapsed, which is failure",
    Meaning.LIMIT: "has reached the limit load, and is good",
    Meaning.UNAVAILABLE: "is made again later",
    Meaning.HARMLESS: "is good all the same",
}


def coupling(solver: SolverSpec, run: Run) -> Iterator[Block]:
    """The section on the solver. If the run sought a design, `run` is its view at that design."""
    yield Heading("Solver")
    yield Facts(tuple(_facts(run)))
    means = run.study.means_and_constants
    for template in solver.templates:
        if data := run.solver_files.get(portable(template.source)):
            yield from _bound_lines(template.target, as_for_one_point(deck_text(data)), means)
    if solver.command:
        yield _outputs(solver, run)
    if isinstance(model := run.model, Workbook) and model.path in model.contents:
        yield from _bound_cells(model, run)
    if run.solver_checksums:
        heads = Column("File", numeric=False), Column("SHA-256", numeric=False, typed=True)
        rows = tuple(sorted(run.solver_checksums.items()))
        yield Table("The solver’s files, as they were when the run began.", heads, rows)


def solver_version(run: Run) -> str:
    """The versions that the solver printed. Reused calls, or other machines, may have another."""
    printed = dict.fromkeys(note.version for note in run.calls.notes.values() if note.version)
    return listed([*printed])


def _facts(run: Run) -> Iterator[Fact]:
    model, solver = run.model, run.model.spec
    yield from (Fact(label, text, typed=model.is_launched) for label, text in model.facts().items())
    if solver.command:
        yield Fact("Version", solver_version(run) or "Not recorded")
    if model.is_launched:
        yield Fact("Time limit", f"{solver.timeout:g} s a call" if solver.timeout else "None")
    yield from (Fact("Message", _message_sentence(message)) for message in solver.messages)
    subject = f"After {solver.retries + 1} attempts, it" if solver.retries else "It"
    handling = f"{subject} {_ON_FAILURE[solver.on_failure]}."
    if solver.on_failure is not OnFailure.STOP and model.is_launched:
        handling += " A new kind of error is repeated once, to tell it from an outage."
    yield Fact("A solver error", handling)


def _bound_cells(model: Workbook, run: Run) -> Iterator[Block]:
    """The bound cells, each with the words beside it, so that a slip of one row shows."""
    book, means = model.book, run.study.means_and_constants

    def about(typed: str, area: Area) -> tuple[str, str, str]:
        found, place = label_of(book, area), book.reference(area)
        words = ", ".join(filter(None, (found.description, found.symbol)))
        return place + f" ({typed})" * ("!" not in typed), words, found.unit

    def saved(cell: Area) -> str:
        return figure_text(value, 6) if isinstance(value := book.value(cell), float) else ""

    def first_formula(area: Area) -> str:
        cells = (Area.cell(area.sheet, *position) for position in area.positions())
        return next((_cut(as_typed(book, c)) for c in cells if book.is_calculated(c)), "")

    cell, words, unit = (Column(each, numeric=False) for each in ("Cell", "Labelled", "Unit"))
    heads = cell, words, unit, Column("Gets", numeric=False, typed=True), Column("At the means")
    rows = tuple(
        (*about(each.cell, area), each.value, figure_text(value_of(each, means), 6), saved(area))
        for each, area in zip(model.spec.inputs, model.input_cells, strict=True)
    )
    caption = "The cells that each call writes, in a copy of the workbook."
    yield without_empty_columns(Table(caption, (*heads, Column("As saved")), rows))
    heads_of_outputs = Column("Output", numeric=False), cell, words, unit
    formula = Column("Formula", numeric=False, typed=True)
    rows_of_outputs = tuple(
        (rule.name, *about(rule.cell, area), first_formula(area))
        for rule, area in zip(model.spec.outputs, model.output_areas, strict=True)
    )
    note = "Of a range, the first formula is given. " * bool(model.spec.table_names)
    if book.has_saved_values:
        note += "Before the run, the cells behind these were recalculated, and agreed with the "
        note += "values that the workbook was saved with."
    else:
        note += "The workbook holds no saved values, so the recalculation could not be compared."
    table = Table("The cells that are read.", (*heads_of_outputs, formula), rows_of_outputs, note)
    yield without_empty_columns(table)


def _message_sentence(message: Message) -> str:
    where = f" in {message.file}" if message.file else ""
    return f"A call that writes “{message.text}”{where} {_MEANINGS[message.means]}."


def _bound_lines(target: str, template: str, means: Mapping[str, float]) -> Iterator[Block]:
    lines = enumerate(lines_of(template), 1)
    bound = [(number, line.rstrip()) for number, line in lines if PLACEHOLDER.search(line)]
    if not bound:
        return
    width, pairs = len(str(bound[-1][0])), []
    for number, line in bound[:_MOST_LINES]:
        filled = PLACEHOLDER.sub(lambda found: Placeholder.parse(found[1], "").fill(means), line)
        pairs += [f"{number:>{width}} | {_cut(line)}", f"{'':>{width}} | {_cut(filled)}"]
    yield Paragraph(f"The lines of {target} that change, each with its form at the means below it:")
    yield Listing("\n".join(pairs))
    if len(bound) > _MOST_LINES:
        others = count_text(len(bound) - _MOST_LINES, "further line")
        yield Paragraph(f"The project holds the whole template, with {others} of this kind.")


def _cut(line: str) -> str:
    line = line.expandtabs()
    return line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]}…"


def _outputs(solver: SolverSpec, run: Run) -> Table:
    row = _quoted_call(run)
    heads = (
        Column("Output", numeric=False),
        Column("Read from", numeric=False),
        Column("The solver’s line", numeric=False, typed=True),
        Column("Value"),
    )
    rows = tuple(
        (rule.name, describe(rule), *(("", "") if row is None else _reading(rule, place, run, row)))
        for place, rule in enumerate(solver.outputs)
    )
    caption, note = "The solver’s outputs.", ""
    if row is not None:
        is_at_means = _distances(run)[row] < 1e-9 and not run.calls.elsewhere[row]
        where = "at the means" if is_at_means else "the nearest to the means"
        caption = f"The solver’s outputs, as read in call {row + 1}, {where}."
        note = "Of a table, the first row and its value are given." if solver.table_names else ""
    return without_empty_columns(Table(caption, heads, rows, note))


def _reading(rule: OutputRule, place: int, run: Run, row: int) -> tuple[str, str]:
    quotes = run.calls.note(row).quotes
    line = quotes[place] or "(none: this is the default)"
    line = "(the same)" if place and quotes[place - 1] == line else line
    if not rule.is_table:
        return line, figure_text(run.calls.outputs[row, place], 7)
    table = run.calls.tables[row][rule.name]
    return line, f"{figure_text(table.values[0], 7)}\nof {count_text(len(table), 'row')}"


def _quoted_call(run: Run) -> int | None:
    """The row of the call nearest to the means, among those whose lines were kept."""
    quoted = np.flatnonzero(run.calls.where(lambda note: note.quotes))
    return int(quoted[_distances(run)[quoted].argmin()]) if len(quoted) else None


def _distances(run: Run) -> Array:
    """Each call's distance from the means, in deviations of the solver's inputs."""
    study = run.study
    offsets = study.columns(run.calls.x - study.transform.means)
    inputs = (name for name in study.random_names if name in (run.solver_inputs or offsets))
    scaled = (offsets[name] / study.randoms[name].distribution.std for name in inputs)
    return np.linalg.norm(np.column_stack([np.zeros(len(run.calls)), *scaled]), axis=1)
