"""Recognising the cards of Nastran and LS-DYNA, whose fields may touch.

It takes more than columns that happen to line up. To a solver that splits its lines at blanks, a
number that fills its field runs into the next, and 2.1+5 is not 210000.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise

from akstudio.models.decks.lines import BYTE_ORDER_MARK, DeckLine, Span, width_of
from akstudio.models.decks.numbers import NUMBER


@dataclass(frozen=True)
class Card:
    """The fields of a line. It has no `widths` where they are not clear."""

    widths: tuple[int, ...]
    is_nastran: bool = False
    has_commas: bool = False  # which part its fields. No more than their width is read

    @property
    def fields(self) -> list[Span]:
        return list(pairwise(accumulate(self.widths, initial=0)))

    def field_at(self, column: int) -> Span | None:
        return next((field for field in self.fields if field[0] <= column < field[1]), None)

    @property
    def columns(self) -> int:
        return max(sum(self.widths), 80)

    def width_between_commas(self, data: str, column: int) -> int:
        return self.widths[min(data.count(",", 0, column), len(self.widths) - 1)]


SMALL_FIELDS = Card((8,) * 10, is_nastran=True)
LARGE_FIELDS = Card((8, 16, 16, 16, 16, 8), is_nastran=True)
TEN_COLUMNS = Card((10,) * 8)
_TWENTY_COLUMNS = Card((20,) * 8)
_NODE = Card((8, 16, 16, 16, 8, 8))
GRIDS = TEN_COLUMNS, _TWENTY_COLUMNS, _NODE, Card((16,) * 5), Card((8,) * 10)
"""Those that LS-DYNA's keywords have."""

_FLAGS = re.MULTILINE | re.IGNORECASE
_BEGIN_BULK = re.compile(r"^ *BEGIN +BULK", _FLAGS)
_NAME_FIELD = r"\w++\*?(?: *[,\t]| *(?<=^.{8}))"
_NASTRAN_ONLY = (
    r"MAT[ST]?\d\d?|PROD|PBARL?|PBEAML?|PSHELL|PCOMPG?|PSOLID|PSHEAR|PTUBE|PELAS|PBUSH|PDAMP"
    r"|PLOAD[124]|SPC[1D]|RBE[23]|CQUAD[48]|CTRIA[36]|CBAR|CBEAM|CROD|CONROD|CHEXA|CTETRA|CPENTA"
    r"|CBUSH|CONM2|CELAS\d|TABLE[DMS]\d|RLOAD[12]|TLOAD[12]"
)
_NASTRAN_CARD = re.compile(
    rf"^(?:ENDDATA|(?=(?:{_NASTRAN_ONLY})\b){_NAME_FIELD} *\d"
    # These are words of other decks too, so the card must go on as Nastran's does.
    rf"|(?=(?:FORCE|MOMENT|GRAV|GRID)\b){_NAME_FIELD} *\d+(?:[ \t,]+[-+.\d{{][^\s,]*){{2}})",
    _FLAGS,
)
_FIRST_FIELD = re.compile(r"[A-Za-z][A-Za-z0-9]*\*? *|[+*].*| *")
_LS_DYNA = re.compile(r"^\*(?:KEYWORD|[A-Z]+_[A-Z]\w*[ +]*$)", _FLAGS)
_I10_FORMAT = re.compile(r"^\*KEYWORD.*I10 *= *Y", _FLAGS)
_LONG_FORMAT = re.compile(r"^\*KEYWORD.*LONG *= *Y", _FLAGS)


def card_of(template: str, line: DeckLine) -> Card | None:
    """The card that a line is. None for a comment, for free format, and for any other solver."""
    if line.text.lstrip().startswith("$"):
        return None
    if (bulk := _bulk_data_start(template)) is not None:
        return _nastran_card(data_of(line)) if line.offset >= bulk else None
    return _ls_dyna_card(template, line) if _holds(_LS_DYNA, template) else None


def data_of(line: DeckLine) -> str:
    """The line as it will be written, up to any comment."""
    return line.written.partition("$")[0]


def misplaced(line: DeckLine, card: Card) -> Iterator[str]:
    """A sentence for each placeholder that does not keep to one field."""
    line = line.without_tabs()
    data = data_of(line)
    if card.has_commas and not card.is_nastran and len(data.rstrip()) > card.columns:
        yield f"the card takes {len(data.rstrip())} columns, and only {card.columns} are read."
    for match, (start, end) in line.placeholders:
        if start >= len(data) or (card.has_commas and card.is_nastran):
            continue
        left, right = card.field_at(start) or (start, end)
        if card.has_commas:
            if (width_of(match) or 99) > (width := card.width_between_commas(data, start)):
                yield f"{match[0]} needs a width of at most {width}, since no more is read."
        elif not width_of(match):
            yield f"{match[0]} has no width, so it will not keep to its columns."
        elif end > right or data[left:start].strip() or data[end:right].strip():
            yield (
                f"{match[0]} takes columns {start + 1} to {end}, but the card has a field from "
                f"{left + 1} to {right}."
            )


@lru_cache(4)
def _holds(sign: re.Pattern[str], template: str) -> bool:
    return sign.search(_with_plain_starts(template)) is not None


@lru_cache(2)
def _bulk_data_start(template: str) -> int | None:
    """Where Nastran's bulk data begin, if it has any. An included file is bulk data throughout."""
    if begin := _BEGIN_BULK.search(text := _with_plain_starts(template)):
        return begin.end()
    return 0 if _NASTRAN_CARD.search(text) else None


def _with_plain_starts(template: str) -> str:
    """The text with a line feed before every line, so that ^ finds each.

    Positions stay the same.
    """
    return template.replace(BYTE_ORDER_MARK, "\n").replace("\r", "\n")


def _nastran_card(data: str) -> Card | None:
    name, comma, _ = data[:10].partition(",")
    name = name.expandtabs()[:8]
    if not _FIRST_FIELD.fullmatch(name) or (not comma and re.search("[,=']", data)):
        return None
    card = LARGE_FIELDS if "*" in name else SMALL_FIELDS
    return Card(card.widths, is_nastran=True, has_commas=bool(comma))


def _ls_dyna_card(template: str, line: DeckLine) -> Card | None:
    """The fields of a line, by its keyword if that is known, or else by where its numbers end."""
    heading = DeckLine.at(template, template.rfind("\n*", 0, line.offset) + 1)
    keyword, data = heading.text.strip().upper(), data_of(line)
    if re.search(r"^\*|\t", data) or not re.match(r"\*(?!TITLE|COMMENT|INCLUDE)", keyword):
        return None
    card = None
    if keyword.endswith("+") or _holds(_LONG_FORMAT, template):
        card = _TWENTY_COLUMNS
    elif keyword == "*NODE" and not _holds(_I10_FORMAT, template):
        card = _NODE
    elif keyword.startswith(("*MAT_", "*SECTION_")):
        card = TEN_COLUMNS
    if "," in data:  # whole numbers may have only 8 columns, but real ones have at least 10
        return Card((card or TEN_COLUMNS).widths, has_commas=True)
    is_curve = keyword.startswith(("*DEFINE_CURVE", "*DEFINE_TABLE"))
    return card or _as_aligned(line, is_curve)


def _as_aligned(line: DeckLine, is_curve: bool) -> Card:
    """The card of a line that keeps to a grid of 8 or 10 columns: a field is one cell or two."""
    data = data_of(line).rstrip()
    words = [word.span() for word in re.finditer(r"\S+", data)]
    ends = [end for _, end in words]
    own = [end for end in ends if not line.is_bound(end - 1, end)]
    if is_curve and all(end % 20 == 0 for end in ends):
        return _TWENTY_COLUMNS
    grids = ([cell for cell in (8, 10) if not any(e % cell for e in each)] for each in (own, ends))
    if (cell := next((fitting[0] for fitting in grids if len(fitting) == 1), None)) is None:
        return Card(())
    if own and not any(start % (8 if cell == 10 else 10) for start, _ in words):
        return Card(())  # they may as well be aligned to the left, on the other grid
    widths, end = [], len(data) + -len(data) % cell
    while end > 0:
        left, right = data[max(end - 2 * cell, 0) : end - cell], data[end - cell : end]
        is_real = "." in left + right and NUMBER.fullmatch((left + right).lstrip())
        # Beside whole numbers of 8 columns, a real one has 16. No field starts in the decimals.
        is_wide = is_real and len(right) == len(left) == cell and (cell == 8 or "." in left)
        widths.append(2 * cell if is_wide else cell)
        end -= widths[-1]
    return Card((*reversed(widths), *[cell] * ((80 - sum(widths)) // cell)))
