"""From a number that the user points at in an output, to the rule that will find it again.

The number is swapped for a marker, and likely rules are tried, the sturdiest first, until one
reads the marker. So a rule that is offered is known to find that very number.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from akstudio.errors import InputError
from akstudio.solver.outcome import SolverError
from akstudio.solver.outputs.fields import cells_of, delimiter_of, fields_of
from akstudio.solver.outputs.json_text import parse_json
from akstudio.solver.outputs.numbers import Number, numbers_in
from akstudio.solver.outputs.output_file import OutputFile
from akstudio.solver.outputs.output_text import OMISSION, line_around
from akstudio.solver.outputs.phrases import occurrence_of, phrases_of
from akstudio.solver.outputs.tables.row_pointing import PointedRow
from akstudio.solver.outputs.touching import refuse_if_run_together
from akstudio.study.solver import OutputRule

_MARKER = 7.25319e75
_has_marker = re.compile(r"7[.,]25319E").search
_MOST_HEADINGS = 40


def number_at(text: str, position: int, decimal: str = "") -> Number | None:
    """The number that holds or touches this position. It looks at that line alone."""
    start, end = line_around(text, position)
    numbers = [
        n for n in numbers_in(text[start:end], decimal) if n.start <= position - start <= n.end
    ]
    if not numbers:
        return None
    return replace(numbers[-1], start=start + numbers[-1].start, end=start + numbers[-1].end)


def with_decimal_mark(base: OutputRule, text: str, position: int) -> tuple[OutputRule, Number]:
    """And the number at this position. A doubtful 1,5 is taken as one and a half."""
    number = number_at(text, position)
    if number is not None and number.kind == "comma":
        if text.lstrip().startswith(("{", "[")) or _in_csv(text, position):
            base = replace(base, decimal=".")
        elif not re.search(r",.*[,.]", text[number.start : number.end]):
            base = replace(base, decimal=",")
        number = number_at(text, position, base.decimal)
    if number is None or number.problem:
        raise InputError("", f"That is not a number{f': {number.problem}' if number else '.'}")
    if not base.decimal and "," in text[slice(*line_around(text, position))]:
        base = replace(base, decimal="." if _in_csv(text, position) else "")
    return base, number


def rules_for(text: str, position: int, name: str, file: str = "") -> list[OutputRule]:
    """The sturdiest rule of each kind for the number at this position, the best first."""
    base, number = with_decimal_mark(OutputRule(name, file), text, position)
    start, end = line_around(text, position)
    try:
        refuse_if_run_together(text[start:end])
    except SolverError as error:
        raise InputError("", str(error)) from None
    sign = text[number.start] if text[number.start] in "+-−" else ""
    marker = sign + _marker_like(text[number.start : number.end]).replace(".", base.decimal or ".")
    marked = text[: number.start] + marker + text[number.end :]
    output = OutputFile([marked])

    def finds_marker(rule: OutputRule) -> bool:
        with suppress(SolverError):
            return output.read(replace(rule, suffix="unit")) in (_MARKER, -_MARKER)
        return False

    with suppress(SolverError, RecursionError):
        paths = (replace(base, json=path) for path in _json_paths(parse_json(marked), ()))
        if member := next(filter(finds_marker, paths), None):
            return [member]
    kinds = _candidates(base, marked.split("\n"), text.count("\n", 0, start), number.start - start)
    if rules := [rule for kind in kinds for rule in islice(filter(finds_marker, kind), 1)]:
        return rules
    raise InputError("", "No heading leads to that number. Choose one nearer the end of the file.")


def _marker_like(written: str) -> str:
    """A record with fixed columns stays one only if its exponents keep their width."""
    return f"{_MARKER:.5E}".replace("E+", "E+0" if re.search(r"E[-+]\d{3}", written) else "E+")


def _in_csv(text: str, position: int) -> bool:
    """Whether the line has as many commas as a heading row above it."""
    start, end = line_around(text, position)
    commas = text.count(",", start, end)
    above = text[:start].split("\n")[:_MOST_HEADINGS]
    headings = (line for line in above if delimiter_of(line) == "," and not any(numbers_in(line)))
    return any(line.count(",") == commas for line in headings)


def _candidates(
    base: OutputRule, lines: list[str], line: int, offset: int
) -> list[Iterator[OutputRule]]:
    """By label first, since rows come and go. But a history is wanted where it ends."""
    row, columns = PointedRow(lines, line, base.decimal), list(_columns(base, lines, line))
    cells = (replace(rule, label=row.cell_label(delimiter)) for rule, delimiter in columns)
    by_label: Iterator[OutputRule] = (rule for rule in cells if rule.label)
    by_place: Iterator[OutputRule] = (rule for rule, _ in columns)
    starts = [number and number.start for _, number in fields_of(lines[line], base.decimal)]
    if offset in starts:
        base = replace(base, field=starts.index(offset) + 1)
        by_label = chain(by_label, row.rules(base))
        by_place = chain(by_place, _by_place(base, lines, line, offset))
    if not row.is_in_a_history:
        return [by_label, by_place]
    is_last = offset in starts and not "".join(lines[line + 1 :]).strip()
    return [chain((rule for rule, _ in columns), [base] * is_last, by_place), by_label]


def _columns(base: OutputRule, lines: list[str], line: int) -> Iterator[tuple[OutputRule, str]]:
    """Each with the delimiter of its heading."""
    for heading in lines[: min(line, _MOST_HEADINGS)]:
        if delimiter := delimiter_of(heading):
            with suppress(SolverError):
                cells = cells_of(lines[line], delimiter)
                for name, cell in zip(cells_of(heading, delimiter), cells, strict=False):
                    if name in phrases_of(name) and _has_marker(cell):
                        yield replace(base, column=name), delimiter


def _by_place(base: OutputRule, lines: list[str], line: int, offset: int) -> Iterator[OutputRule]:
    own = phrases_of(lines[line][:offset])[::-1] + phrases_of(lines[line][offset:])
    yield from (replace(base, after=phrase) for phrase in own)
    headings = _headings(lines[:line])
    phrases = [(down, phrase) for down, heading in headings for phrase in phrases_of(heading)]
    yield from (replace(base, after=phrase, line=down) for down, phrase in phrases)
    # Only its numbers tell the heading of an earlier load step from the last one's.
    yield from (replace(base, after=heading.strip(), line=down) for down, heading in headings)
    for down, phrase in [*((0, phrase) for phrase in own), *phrases][:1]:
        if occurrence := occurrence_of(phrase, lines, line - down):
            yield replace(base, after=phrase, line=down, occurrence=occurrence)
    if lines[0] != OMISSION.strip():
        yield replace(base, line=line + 1)


def _headings(above: list[str]) -> list[tuple[int, str]]:
    """The nearest lines that have words, each with its distance."""
    found = []
    for down, line in enumerate(reversed(above), 1):
        if re.search(r"[^\W\d]{2}", line) and line != OMISSION.strip():
            found.append((down, line))
            if len(found) == _MOST_HEADINGS:
                break
    return found


def _json_paths(value: Any, keys: tuple[str, ...]) -> Iterator[str]:
    if isinstance(value, dict):
        for key, member in value.items():
            yield from _json_paths(member, (*keys, key))
    elif isinstance(value, list):
        for index, member in enumerate(value):
            is_last = index == len(value) - 1 and index > 0  # a history may grow
            yield from _json_paths(member, (*keys, "-1" if is_last else str(index)))
    elif keys and (value in (_MARKER, -_MARKER) or _has_marker(str(value))):
        yield ".".join(keys)
