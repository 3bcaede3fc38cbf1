"""The appendices: what it takes to repeat a run, its study file, and every call."""

import math
import re
import shlex
from collections.abc import Iterator, Mapping
from itertools import pairwise

from akstudio.arrays import Array
from akstudio.errors import InputError
from akstudio.learning.catalogue import NAME, resolve_settings
from akstudio.learning.options import REUSE, SEED
from akstudio.presentation.report.content import (
    Block,
    Column,
    Fact,
    Facts,
    Heading,
    Listing,
    Paragraph,
    Table,
)
from akstudio.project import wording
from akstudio.project.records.calls import Calls, Origin
from akstudio.project.records.result import Status
from akstudio.project.records.run import Run, Setting, solver_errors_among
from akstudio.project.wording import call_remarks, count_text, setting_text, typeset
from akstudio.study.file.study_file import dump_study, study_checksum, study_to_data
from akstudio.study.file.toml import dump_toml

MOST_CALLS = 5000
MOST_NUMBERS = 30_000
"""Beyond either, a list would fill some hundred pages that nobody reads."""

_DIGITS = 5
_LINE_LENGTH = 108  # characters across a page, gaps included
_GAP = 2
_LONGEST_WORD = 28  # of a title; a longer one is folded

_Series = tuple[Column, list[str]]


def reproduction(run: Run) -> Iterator[Block]:
    yield Heading("Repeating the run", 1, appendix=True)
    versions = ", ".join(f"{name}\u00a0{version}" for name, version in run.versions.items())
    settings = (f"{key}\u00a0=\u00a0{setting_text(value)}" for key, value in run.settings.items())
    took = wording.duration_text(run.seconds)
    yield Facts(
        (
            Fact("Run", f"{run.name}, begun {wording.moment_text(run.started)}. It took {took}."),
            Fact("Settings", ", ".join(settings)),
            Fact("Study’s SHA-256", study_checksum(run.study.stated), typed=True),
            Fact("Versions", versions),
        )
    )
    if run.model.is_given:
        yield Paragraph("Only the script that holds the function can repeat this run.")
        return
    yield Paragraph(" ".join(_preparation(run)))
    yield Listing("\n".join(repeat_commands(run)))
    yield Paragraph(" ".join(_outlook(run)))
    yield Paragraph(
        "The checksum is that of the study file. The PDF and HTML forms of this report carry the "
        "file, and “akstudio export PROJECT.h5 study.toml --run NAME” writes it from the project.",
        small=True,
    )


def study_file(run: Run) -> Iterator[Block]:
    yield Heading("Study file", 1, appendix=True)
    data = study_to_data(study := run.study.stated)
    for table in data.get("fields", ()):
        table["points"] = f"{table['name']}.csv"
        yield Paragraph(
            f"The points of {table['name']} are not listed here. The file that is carried with "
            "this report, or exported from the project, holds them."
        )
    text = dump_toml(data)
    lines = text.split("\n")
    # Columns save paper, unless they would fold more than the odd line.
    narrow = sum(len(line) > 46 for line in lines) <= len(lines) / 10
    yield Listing(text, 2 if narrow and len(lines) > 40 else 1, "study.toml", dump_study(study))


def repeat_commands(run: Run) -> Iterator[str]:
    """The command that starts the run, and one for each time it went on with other settings."""
    stages = [dict(stage) for stage in (*run.earlier_settings, run.settings)]
    if run.study.solver is not None and REUSE.key in run.settings and not _reused_tables(run):
        # Otherwise a second repeat would start from the calls of the first.
        stages = [stage | {REUSE.key: False} for stage in stages]
    try:
        _, implied = resolve_settings(run.study.method, {NAME.key: run.method})
    except InputError:
        implied = {}
    seed = implied[SEED.key] = run.settings.get(SEED.key)
    command = "design" if run.seeks_design else "run"
    start = f"akstudio {command} study.toml --method {run.method} --seed {seed} --out repeat.h5"
    if run.reused_calls and not _reused_tables(run):
        start += " --start-from start.csv"
    yield start + _changes(implied, stages[0])
    for before, after in pairwise(stages):
        yield f"akstudio resume repeat.h5{_changes(before, after)}"


def _reused_tables(run: Run) -> bool:
    """A file of calls cannot hold them."""
    return bool(run.reused_calls and run.study.solver and run.study.solver.table_names)


def _changes(before: Mapping[str, Setting], after: Mapping[str, Setting]) -> str:
    return "".join(
        f" --set {_quoted(f'{key}={_setting(value)}')}"
        for key, value in after.items()
        if value is not None and value != before.get(key)
    )


def _preparation(run: Run) -> Iterator[str]:
    files = ", beside the solver’s files" if run.solver_checksums else ""
    yield f"Save the study file of Appendix B as study.toml{files}."
    if run.reused_calls:
        how = (
            "save a copy of the project as repeat.h5, and delete this run and all later ones there"
            if _reused_tables(run)
            else "export it as start.csv, and keep only the rows whose origin is “reused” or "
            "“imported”"
        )
        yield f"The run started from {wording.count_text(run.reused_calls, 'earlier call')}: {how}."
    yield "Then run:"


def _outlook(run: Run) -> Iterator[str]:
    if run.result is None or run.result.status in (Status.STOPPED, Status.FAILED):
        yield "That makes the same calls, but may go on past the point where this run ended."
    else:
        asked = wording.count_text(int((run.calls.origin == Origin.ASKED).sum()), "call")
        pf = typeset(wording.pf_text(run.estimate))
        calls = f"make the same {asked}, and " * bool(len(run.calls))
        yield f"That should {calls}give the same Pf: {pf}."
    if run.earlier_settings:
        yield "If the run was stopped by hand before its settings changed, the path may differ."
    yield "Other versions, or another processor, can round differently and so choose other calls."


def _setting(value: Setting) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _quoted(word: str) -> str:
    """The word for a shell: in double quotes where that is enough, as Windows knows no others."""
    if re.fullmatch(r"[\w=.:/+-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'


def every_call(run: Run) -> Iterator[Block]:
    calls = run.calls
    yield Heading("Calls", 1, appendix=True)
    numbers = [(v.label, calls.x[:, i]) for i, v in enumerate(run.study.variables)]
    numbers += ((run.study.with_unit(name), each) for name, each in run.output_columns.items())
    if len(run.modes.names) > 1:
        numbers += zip(run.modes.names, calls.modes.T, strict=True)
    if len(run.study.limit_states) < 2:
        numbers.append(("g", calls.g))

    if not len(calls):
        yield Paragraph("No call was made.")
        return
    if len(calls) > MOST_CALLS or len(calls) * len(numbers) > MOST_NUMBERS:
        many = count_text(len(calls), "call")
        yield Paragraph(
            f"The {many} are too many to list. To write them all at full precision, export the "
            "run from the window or, while it is the project’s latest, run:"
        )
        yield Listing("akstudio export PROJECT.h5 calls.csv")
        return

    series = [_series("Iteration", list(map(str, calls.iteration + 1)))]
    series += [_series(title, _aligned(values)) for title, values in numbers]
    errors = solver_errors_among(calls).tolist()
    if any(remarks := [_remark(calls, row, is_error) for row, is_error in enumerate(errors)]):
        series.append(_series("Remark", remarks, numeric=False))
    index = _series("Call", [str(row + 1) for row in range(len(calls))])
    parts = _across_pages(series)
    for number, part in enumerate(parts, 1):
        heads, cells = zip(index, *part, strict=True)
        which = f", part {number} of {len(parts)}" if len(parts) > 1 else ""
        caption = f"Every call{which}. An export to CSV or Excel has the values at full precision."
        yield Table(caption, heads, tuple(zip(*cells, strict=True)), dense=True)


def _remark(calls: Calls, row: int, is_error: bool) -> str:
    outcome = ["collapse"] if calls.collapsed[row] else ["solver error"] * is_error
    return ", ".join([*outcome, *call_remarks(calls, row)])


def _aligned(values: Array) -> list[str]:
    """A column's texts with one number of decimals, unless that would lose a value's digits."""
    sizes = [abs(value) for value in values.tolist() if math.isfinite(value) and value]
    largest = math.floor(math.log10(max(sizes, default=1)))
    decimals = max(_DIGITS - 1 - largest, 0)

    def text(value: float) -> str:
        if not math.isfinite(value):
            return "–"
        if not value or (-3 <= largest <= 6 and abs(value) >= 10.0**-decimals):
            return f"{value:.{decimals}f}"
        digits = 1 if -3 <= largest <= 6 else _DIGITS - 1
        mantissa, exponent = f"{value:.{digits}e}".split("e")
        return f"{mantissa}e{int(exponent)}"

    return [text(value).replace("-", "−") for value in values.tolist()]


def _series(title: str, cells: list[str], numeric: bool = True) -> _Series:
    words = (min(len(word) + 1, _LONGEST_WORD) for word in title.split())
    return Column(title, numeric, characters=_GAP + max(*words, *map(len, cells))), cells


def _across_pages(series: list[_Series]) -> list[list[_Series]]:
    """The columns in as few equal groups as fit the width of a page."""

    def width(part: list[_Series]) -> int:
        return sum(column.characters for column, _ in part)

    splits = (
        [series[start : start + size] for start in range(0, len(series), size)]
        for size in (math.ceil(len(series) / count) for count in range(1, len(series) + 1))
    )
    return next(parts for parts in splits if max(map(width, parts)) <= _LINE_LENGTH)
