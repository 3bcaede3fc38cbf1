"""The numbers in a solver's output, as Fortran, C and spreadsheets write them.

What stands in a number's place without being one (NaN, stars, a date) is found too, so that it
fails the call and is never passed over for an earlier number. So is what could be read two ways.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

from akstudio.models.outcome import SolverError
from akstudio.text import shortened

_SIGN = r"[-+−]"
# Where 1.234E+005.678E-01 touch, the exponent has two digits.
_EXPONENT = rf"[eEdDqQ]{_SIGN}?(?:\d\d(?=\d[.,]\d+[eEdD])|\d+)"
_NO_E = r"[-+]\d{3}(?![\d.])"  # Fortran drops the E to make room for a third digit
# -1.215+7, if it fills one of Nastran's fields. With a minus it could be two numbers that touch.
_NASTRAN = r"(?<!\S)(?=\S{8}(?:\S{8})?(?!\S))-?\d+\.\d+\+\d\d?(?!\S)"
_GROUPED = r"\d{1,3}(?:['’\u00a0\u2009\u202f]\d{3})+"

NOT_A_NUMBER = (
    r"\d\.\#(?:INF|IND|QNAN|SNAN)\w*|\*{3,}|∞"
    r"|(?<![^\W\d])(?i:[qs]?nan[qs]?|inf(?:inity)?)(?![^\W\d]|\.\w)"
)
FAILED = r"(?i:\b(?:diverged|failed|aborted|unconverged|not converged?|n/a|null)\b)"
"""What a solver writes where it has no number to give."""

_COMMA = (
    rf"(?<![\d.],)(?:\d{{1,3}}(?:,\d{{3}})+(?:\.\d+)?|(?:\d{{1,3}}(?:\.\d{{3}})+|{_GROUPED}|\d+),\d+)"
    rf"(?>(?:{_EXPONENT})?)(?!\d|[.,]{_SIGN}?\d)"
)
# Only 1.234E+005.678E-01, where both exponents have two digits, can be parted with confidence.
_PARTS_CLEARLY = r"\d{3}\.\d+[eEdD][-+]?(?:\d\d?(?!\d)|\d{3}\.)"
_EXPONENT_RUNS_ON = (
    rf"\.\d+(?:[eEdD][-+]?(?!{_PARTS_CLEARLY})\d+\.\d+"
    r"|[-+]\d{4}\.\d+(?=[eEdD]|[-+]\d{3}(?![\d.])))"
)
_TANGLED = (
    r"(?:\d+|(?<!\.))\.\d+(?:\.\d+)+|\d+\.\d*(?:[-+]\d\d?(?![\d.])|-(?!\S))"
    rf"|\d*{_EXPONENT_RUNS_ON}(?:[eEdD]?[-+]\d+(?:\.\d+)?)*"
)
_CLOCK = (
    r"\d+:[0-5]\d(?::[0-5]\d(?:\.\d+)?)?(?![\d.]|[eE][-+\d])"
    r"|(?:\d{4}[-/]\d\d?[-/]\d\d?(?:T[\d:.]+)?|\d\d?[-/]\d\d?[-/]\d{4})(?![\d.])"
)
_PLAIN_WORD = rf"(?!{NOT_A_NUMBER})[A-Za-z_]++[0-9]*+"
_IN_A_WORD = r"[^\W\d]\w*+(?:(?:\^[-+]?|-)\d++(?![.,]\d)|\.\d+)*"
_clinging = re.compile(r"[^\W\d_]\w*+(?:[-/*·][^\W\d]\w*+|\^-?\d+)*").match

_TO_ZEROS = str.maketrans("123456789", "0" * 9)
_TO_PYTHON = str.maketrans("dDqQ−", "eeee-", "'’\u00a0\u2009\u202f")

_has_no_clear_end = re.compile(rf"{_EXPONENT_RUNS_ON}|\.\d{{4,}}\.\d\d(?![\d]*\.)").search
_has_wide_mantissa = re.compile(r"\.(?<=\d\d\.)\d+[eE]").search
_SCIENTIFIC = re.compile(r"(?<![\w.])(?<![eE][-+])(\d+)\.(\d+)[eE][-+](\d+)(\.?)")

# CalculiX writes E12.5. With a third digit in the exponent, as on Windows, no blank is left.
_FRD_VALUE = re.compile(
    r"(?:(?:-|(?<= ))\d\.\d{4,5}E[-+]\d\d\d?|\d\.\d{5}E[-+]\d{3})(?=\d\.|[^\d.]|$)"
    r"|-?(?:1\.#\w{4}E[-+]\d{3}|(?i:nan(?:\(ind\))?|inf))"
)
_frd_record = re.compile(
    rf" -[12](?P<node>[ \d]{{10}}|[ \d]{{5}})(?: *(?>{_FRD_VALUE.pattern}))+\s*"
).fullmatch


@dataclass(frozen=True)
class Number:
    """A number as it stands in a solver's text."""

    start: int
    end: int
    value: float  # NaN if it cannot be read
    problem: str = ""
    kind: str = "number"  # or "missing", "comma" or "tangled"
    suffix: str = ""  # the unit or the scale that clings to its end

    def read(self) -> float:
        if self.problem:
            raise SolverError(self.problem)
        return self.value


def numbers_in(text: str, decimal: str = "") -> Iterator[Number]:
    """The numbers in a text. `decimal` is "." or ",", or empty if that is not known."""
    if spans := list(frd_spans(text)):
        yield from (replace(next(numbers_in(text[a:b])), start=a, end=b) for a, b in spans)
        return
    for match in _scanner(decimal).finditer(text):
        if match.lastgroup in ("word", "unit"):
            continue
        shown = shortened(match[0], 40)
        kind = "number" if match.lastgroup == "nastran" else str(match.lastgroup)
        value = _value(match[0], decimal) if kind == "number" else math.nan
        if math.isfinite(value):
            problem = ""
        elif match.lastgroup == "comma":
            problem = f"it is not clear what the comma in {shown} means."
        elif match.lastgroup == "tangled":
            problem = f"{shown} can be read in several ways. Pick the number out with a pattern."
        else:
            value, problem = math.nan, f"it holds {shown} in place of a number."
        suffix = _clinging(text, match.end())
        yield Number(*match.span(), value, problem, kind, suffix[0] if suffix else "")


def number_at(text: str, position: int, decimal: str = "") -> Number | None:
    """The number that holds or touches this position. It looks at that line alone."""
    start = text.rfind("\n", 0, position) + 1
    for number in reversed(
        list(numbers_in(text[start : text.find("\n", position) + 1 or None], decimal))
    ):
        if number.start <= position - start <= number.end:
            return replace(number, start=start + number.start, end=start + number.end)
    return None


def only_number(cell: str, decimal: str = "") -> Number:
    """The number in a table's cell or a JSON string, where a comma cannot separate values."""
    if not decimal and re.fullmatch(r"[^,]*\d,(\d\d?|\d{4,}|\d+[eE].*)[^,\d]*|\W*0,\d+\D*", cell):
        decimal = ","
    if re.fullmatch(r"\W*[1-9]\d{0,2}(,\d{3})+\.\d+\D*", cell):
        cell = cell.replace(",", "")
    numbers = list(numbers_in(cell, decimal))
    # An accountant's minus, and a spreadsheet's errors such as #DIV/0!
    if len(numbers) != 1 or cell.lstrip().startswith(("(", "#", "Err:")):
        raise SolverError(f"'{shortened(cell)}' is not a number.")
    return numbers[0]


def plain_fields(line: str, decimal: str = "") -> list[str]:
    """The quick way to split a line that can be read in one way only. Empty for any other."""
    if fields := _frd_fields(line):
        return fields
    field, whole_line = _plain_scanners(decimal)
    return field.findall(line) if whole_line.fullmatch(line) else []


def plain_value(cell: str, decimal: str = "") -> float | None:
    """The quick way for a cell such as -1.5E+03. None leaves the cell to be read with care."""
    if not _plain_number(decimal).fullmatch(cell):
        return None
    value = float(cell.replace(",", "."))
    return value if math.isfinite(value) else None


def plain_values(cells: Sequence[str]) -> list[float] | None:
    """The same for a whole column."""
    with suppress(ValueError):
        if not "".join(cells).encode().translate(None, b"-+.0123456789eE"):
            values = list(map(float, cells))
            return values if math.isfinite(sum(values)) else None
    return None


def plain_line(kinds: Sequence[bool], decimal: str, delimiter: str) -> re.Pattern[str]:
    """Matches plain numbers and words in this order, and nothing if none are given."""
    number = _plain_number("" if delimiter == "," else decimal).pattern
    gap = f" *{re.escape(delimiter)} *" if delimiter else r"(?:[ \t]++|(?=-[0-9]\.[0-9]++[eE]))"
    words = ["[A-Za-z_]++[0-9]++", *[_PLAIN_WORD] * len(kinds)]  # Total is no label, and J12 is
    fields = gap.join(number if kind else word for kind, word in zip(kinds, words, strict=False))
    return re.compile(rf" *+{fields} *$" if kinds else "(?!)")


@cache
def _plain_number(decimal: str) -> re.Pattern[str]:
    point = "[.,]" if decimal == "," else r"\."
    return re.compile(rf"[-+]?(?>[0-9]+(?:{point}[0-9]+)?(?:[eE][-+]?[0-9]+)?)")


@cache
def _plain_scanners(decimal: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    number, gap = _plain_number(decimal).pattern, "[ \t;|,]" if decimal == "." else "[ \t;|]"
    word, touching = _PLAIN_WORD, r"-[0-9]\.[0-9]++[eE]"
    line = rf"{gap}*+(?>(?:{number}(?:{gap}++|$|(?={touching}))|{word}(?:{gap}++|$))*)"
    return re.compile(f"{number}|{word}"), re.compile(line)


@cache
def _scanner(decimal: str) -> re.Pattern[str]:
    point, whole = r"\.", rf"(?:{_GROUPED}|\d+)"
    if decimal == ",":
        point, whole = "[.,]", rf"(?:\d{{1,3}}(?:\.\d{{3}})+(?=,\d)|{whole})"
    real = rf"(?:{whole}{point}\d+|\d+\.(?!\.)|(?<!\.)\.\d+)(?:{_EXPONENT}|{_NO_E})?"
    kinds = {
        "missing": f"{NOT_A_NUMBER}|{_CLOCK}",
        "comma": "(?!)" if decimal else _COMMA,
        "tangled": rf"(?!{whole},\d)(?:{_TANGLED})" if decimal == "," else _TANGLED,
        "number": rf"{real}|{whole}(?:{_EXPONENT})?",
    }
    signed = "|".join(rf"(?P<{name}>{_SIGN}?(?:{kind}))" for name, kind in kinds.items())
    return re.compile(
        rf"(?P<unit>1/[^\W\d]\w*)|(?P<nastran>{_NASTRAN})|{signed}|(?P<word>{_IN_A_WORD})"
    )


def _value(text: str, decimal: str) -> float:
    if decimal == "," and "," in text:
        text = text.replace(".", "").replace(",", ".")
    return float(re.sub(r"(?<=[\d.])(?=[-+])", "e", text.translate(_TO_PYTHON)))


def frd_spans(line: str) -> Iterator[tuple[int, int]]:
    """The fields of a CalculiX .frd record, whose node has fixed columns. None of other lines."""
    if record := _frd_record(line):
        yield 1, 3
        if node := record["node"].strip():
            yield (start := line.index(node, 3)), start + len(node)
        yield from (value.span() for value in _FRD_VALUE.finditer(line, record.end("node")))


def _frd_fields(line: str) -> list[str]:
    """The same fields as text."""
    if record := _frd_record(line):
        return [line[1:3], *record["node"].split(), *_FRD_VALUE.findall(line, record.end("node"))]
    return []


def may_run_together(text: str) -> bool:
    """Whether `refuse_if_run_together` could refuse any line of a text."""
    text = "\n".join(set(with_zeros(text).split("\n")))
    return bool(_has_no_clear_end(text) or _has_wide_mantissa(text))


def with_zeros(text: str) -> str:
    """The text with 0 for each digit, which leaves a long table few different lines."""
    return text.translate(_TO_ZEROS)


def refuse_if_run_together(line: str) -> None:
    """Raises SolverError for a line whose fields cannot be counted, because numbers touch."""
    if (_has_no_clear_end(line) or _has_no_clear_start(line)) and not _frd_record(line):
        raise SolverError(
            f"'{shortened(line)}' can be split in several ways. Pick the number out with a pattern."
        )


def _has_no_clear_start(line: str) -> bool:
    """Whether a number may be two, as 221.43999E+002 may be node 22 and its value."""
    if not _has_wide_mantissa(line):
        return False
    numbers = _SCIENTIFIC.findall(line)
    is_engineering = all(
        len(whole) < 4 and int(power[:3]) % 3 == 0 for whole, _, power, _ in numbers
    )
    usual = {len(fraction) for whole, fraction, _, _ in numbers if len(whole) == 1}
    return any(
        touches_next or (not is_engineering and (len(power) > 2 or len(fraction) in usual))
        for whole, fraction, power, touches_next in numbers
        if len(whole) > 1
    )
