"""Numbers as people and spreadsheets write them, with either decimal mark."""

import math
import re
import unicodedata
from collections.abc import Iterable

from akstudio.errors import InputError
from akstudio.text import shortened


class StoredNumber(str):
    """A cell that a workbook holds as a number, so that its point is a decimal point."""


class StoredPercentage(StoredNumber):
    """A stored number that the workbook shows as a percentage: 0.1, where the user sees 10%."""


_SIGNS = str.maketrans("−–‐’", "---'")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[0-9.,][0-9.,' ]*+)"
    r"(?:(?:[eEdD]|[x×*·] ?10(?:\^|\*\*))(?P<exponent>[-+]?[0-9]{1,4}))? ?(?P<percent>%?)"
)
_SUPERSCRIPT_POWER = re.compile(r"(?<=10)[⁻⁺]?[⁰¹²³⁴-⁹]+")
_LONGEST = 400


def _digits_pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<gap>[{other}' ])(?:[0-9]{{2,3}}(?P=gap))*[0-9]{{3}}"
    return re.compile(rf"(?=.*[0-9])(?P<whole>{grouped}|[0-9]*)(?:[{mark}](?P<fraction>[0-9]*))?")


_DIGITS = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}


def readings(text: str) -> dict[str, float]:
    """The value of `text` under each decimal mark that makes it a number."""
    if isinstance(text, StoredNumber):
        return dict.fromkeys(".,", float(text))
    if len(text) > _LONGEST:
        return {}
    if not text.isascii():
        text = _SUPERSCRIPT_POWER.sub(lambda power: f"^{_plain(power[0])}", text)
        if any(unicodedata.category(letter) == "No" for letter in text):
            return {}  # the mark of a footnote, as in 100¹, would become one more digit
        text = _plain(text)
    number = _NUMBER.fullmatch(text.strip().removeprefix("'"))
    if number is None:
        return {}
    exponent = int(number["exponent"] or 0) - 2 * len(number["percent"])
    values = {}
    for mark, pattern in _DIGITS.items():
        digits = pattern.fullmatch(number["digits"].rstrip())
        # Nobody groups thousands in front of an exponent.
        if digits and not (digits["gap"] and number["exponent"]):
            whole = digits["whole"].replace(digits["gap"] or " ", "")
            values[mark] = float(f"{number['sign']}0{whole}.{digits['fraction'] or 0}e{exponent}")
    return values


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_SIGNS)


def is_number(text: str) -> bool:
    return bool(readings(text))


def is_percentage(text: str) -> bool:
    return isinstance(text, StoredPercentage) or "%" in text


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks for which some cell leaves no doubt."""
    marked = (readings(cell) for cell in cells if "." in cell or "," in cell)
    return {mark for values in marked if len(values) == 1 for mark in values}


def parse_number(text: str, mark: str | None = None) -> float:
    """The number in a text, or an InputError.

    `mark` decides what could be read both ways: "." or ",", or "" to refuse all that. Left out,
    1.200 is 1.2 and 1,200 is refused.
    """
    values = readings(text)
    if not values:
        raise InputError("", f"{shortened(text)!r} is not a number.")
    if mark is None:
        mark = "" if "," in text else "."
    if mark not in values and len(set(values.values())) > 1:
        small, large = sorted(values.values(), key=abs)
        sign = "comma" if "," in text else "point"
        raise InputError(
            "",
            f"{text.strip()!r} could be {small:g} or {large:g}: its {sign} may mark decimals or "
            f"thousands. Write {small:.4f} or {large:g}.",
        )
    value = values.get(mark, next(iter(values.values())))
    if math.isinf(value):
        raise InputError("", f"{shortened(text)!r} is too large.")
    return value
