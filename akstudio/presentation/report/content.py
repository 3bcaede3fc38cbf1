"""What a report says, apart from any format. Every string is plain text, never markup."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from string import ascii_uppercase

from akstudio.presentation.charts.chart import Chart
from akstudio.presentation.pictures.picture import MeshPicture
from akstudio.project.wording import MISSING, number_text, typeset

# Neither XML nor a page can hold these.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Heading:
    """The heading of a chapter (level 1) or of a section (level 2)."""

    text: str
    level: int = 2
    appendix: bool = False
    number: str = ""


@dataclass(frozen=True)
class Paragraph:
    """A paragraph of running text."""

    text: str
    small: bool = False


@dataclass(frozen=True)
class Listing:
    """Text as it was typed, in a fixed-width face."""

    text: str
    columns: int = 1
    file_name: str = ""  # under which a format that can do so also carries `file_text`
    file_text: str = ""


@dataclass(frozen=True)
class Fact:
    """A label and its value. A `typed` value is set in a fixed-width face."""

    label: str
    value: str
    typed: bool = False


@dataclass(frozen=True)
class Facts:
    """A list of labelled values, one below the other."""

    facts: tuple[Fact, ...]


@dataclass(frozen=True)
class Column:
    """A table's column: its title, and how its cells are set."""

    title: str
    numeric: bool = True
    typed: bool = False
    characters: int = 0  # its width in a dense table, gap included


@dataclass(frozen=True)
class Table:
    """A table with a caption above it, and any note below."""

    caption: str
    columns: tuple[Column, ...]
    rows: tuple[tuple[str, ...], ...]
    note: str = ""
    dense: bool = False
    number: str = ""


@dataclass(frozen=True)
class Figure:
    """Charts in a grid. Thumbnails carry a title each, and share the caption as their legend."""

    caption: str
    charts: tuple[Chart, ...]
    height: float = 62.0  # of one row, in millimetres
    columns: int = 1
    thumbnails: bool = False
    picture: MeshPicture | None = None  # in place of charts; `height` is then the most it takes
    number: str = ""


@dataclass(frozen=True)
class Statement:
    """A boxed statement. An alarm must stand out in black and white too."""

    title: str
    items: tuple[str, ...]
    alarm: bool = False


@dataclass(frozen=True)
class KeyFigure:
    """One large figure of the first page, with a line of detail below it."""

    label: str
    value: str
    detail: str
    quiet: bool = False  # not a finding, and so not to be set like one
    adverse: bool = False


@dataclass(frozen=True)
class Headline:
    """The key figures of the first page, side by side."""

    figures: tuple[KeyFigure, ...]


Block = Heading | Paragraph | Listing | Facts | Table | Figure | Statement | Headline


@dataclass(frozen=True)
class Report:
    """A whole report, ready to be set in any format."""

    title: str
    identity: tuple[Fact, ...]  # the title block's first row
    signatories: tuple[Fact, ...]  # each gets room for a signature
    logo: bytes  # PNG, or empty
    caution: str  # heads every page if the run did not converge
    imprint: str  # stands at the foot of every page
    summary: tuple[Block, ...]  # the first page
    body: tuple[Block, ...]


def columns(*titles: str, words: int = 1) -> tuple[Column, ...]:
    """Columns with these titles: the first `words` hold words, and the rest numbers."""
    return tuple(Column(title, numeric=place >= words) for place, title in enumerate(titles))


def about(subject: str, block: Block) -> Block:
    """A heading says which of several limit states its section is about."""
    if subject and isinstance(block, Heading):
        return replace(block, text=f"{block.text}: {subject}")
    return block


def without_empty_columns(table: Table) -> Table:
    kept = [
        place
        for place in range(len(table.columns))
        if any(row[place] not in ("", MISSING) for row in table.rows)
    ]
    rows = tuple(tuple(row[place] for place in kept) for row in table.rows)
    return replace(table, columns=tuple(table.columns[place] for place in kept), rows=rows)


def figure_text(value: float | None, digits: int = 4) -> str:
    return typeset(number_text(value, digits))


def value_text(value: float, std: float) -> str:
    """A value of a variable, to about a hundredth of its standard deviation."""
    decimals = 2 - math.floor(math.log10(2 * std))
    rounded = round(value, decimals) + 0.0
    return typeset(f"{rounded:.{decimals}f}") if 0 < decimals <= 6 else figure_text(rounded, 12)


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n").replace("\r", "\n"))


def numbered(blocks: Iterable[Block]) -> Iterator[Block]:
    """Numbers headings, tables and figures here, so that every format agrees on them."""
    chapters, appendices = map(str, count(1)), iter(ascii_uppercase)
    tables, figures, sections, chapter = count(1), count(1), count(1), ""
    for block in blocks:
        match block:
            case Heading(level=1):
                chapter, sections = next(appendices if block.appendix else chapters), count(1)
                yield replace(block, number=chapter)
            case Heading():
                yield replace(block, number=f"{chapter}.{next(sections)}")
            case Table():
                yield replace(block, number=f"Table {next(tables)}")
            case Figure():
                yield replace(block, number=f"Figure {next(figures)}")
            case _:
                yield block
