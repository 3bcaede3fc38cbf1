"""The report as a Word document, built on named styles so that it stays easy to edit."""

import io
import re
from collections.abc import Iterator, Sequence
from functools import partial
from importlib.resources import files
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.document import Document
from docx.enum.text import WD_TAB_ALIGNMENT
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm

from akstudio.presentation.report.content import (
    Block,
    Fact,
    Facts,
    Figure,
    Heading,
    Headline,
    Listing,
    Paragraph,
    Report,
    Statement,
    Table,
    printable,
)
from akstudio.presentation.report.figures import WIDTH
from akstudio.presentation.report.pdf import pngs_of

_NAMESPACE = nsdecls("w")
_PAPER_SIZES = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}
_TWIPS = Mm(WIDTH).twips
_LINE_LENGTHS = {"Cell": 94, "Dense": 110}  # characters across a table in each style
_MOST_ROOMY_COLUMNS, _MOST_UNBROKEN_ROWS = 8, 8
_BOLD = 1.3  # times as wide as the same word in a cell
_FIELD_END = '<w:r><w:fldChar w:fldCharType="end"/></w:r>'
# LibreOffice works out a page number only outside a TOC field, so that field is hidden from it.
_FOR_WORD = (
    '<mc:AlternateContent xmlns:mc="http://schemas.openxmlformats.org/markup-compatibility/2006" '
    'xmlns:w15="http://schemas.microsoft.com/office/word/2012/wordml">'
    '<mc:Choice Requires="w15">{}</mc:Choice><mc:Fallback/></mc:AlternateContent>'
)
_LOGO_BOX = 45.0, 16.0  # millimetres

_Cell = Sequence[tuple[str, str]]
"""Paragraphs, each as the identifier of its style and its text."""


def render(report: Report, paper: str) -> bytes:
    document = docx.Document()
    _use_our_styles(document)
    _set_up_page(document, report, paper)
    _title_block(document, report)
    figures = [block for block in (*report.summary, *report.body) if isinstance(block, Figure)]
    images = iter(pngs_of(figures))
    for block in report.summary:
        _add(document, block, images)
    _contents(document, [b for b in report.body if isinstance(b, Heading) and b.level == 1])
    for block in report.body:
        _add(document, block, images)
    data = io.BytesIO()
    document.save(data)
    return data.getvalue()


def _use_our_styles(document: Document) -> None:
    styles = (files("akstudio_resources") / "report" / "word_styles.xml").read_bytes()
    document.styles.element[:] = parse_xml(styles)


def _set_up_page(document: Document, report: Report, paper: str) -> None:
    properties = document.core_properties
    properties.title = printable(report.title)[:255]
    properties.author = printable(report.signatories[0].value)[:255]
    properties.comments = ""

    page = document.sections[0]
    width, height = _PAPER_SIZES[paper]
    page.page_width, page.page_height = Mm(width), Mm(height)
    page.left_margin = page.right_margin = Mm((width - WIDTH) / 2)
    page.top_margin = page.bottom_margin = Mm(23)

    head, foot = page.header.paragraphs[0], page.footer.paragraphs[0]
    for line in (head, foot):
        line.paragraph_format.tab_stops.add_tab_stop(Mm(WIDTH), WD_TAB_ALIGNMENT.RIGHT)
    head.add_run(f"{printable(report.title)[:70]}\t")
    head.add_run(report.caution, "Strong")
    foot.add_run(f"{printable(report.imprint)}\t")
    for words, field in (("Page ", "PAGE"), (" of ", "NUMPAGES")):
        foot.add_run(words)
        _append(foot, _field(field, "1"))


def _title_block(document: Document, report: Report) -> None:
    if report.logo:
        line = document.add_paragraph(style="Cell Number")
        logo = line.add_run().add_picture(io.BytesIO(report.logo))
        scale = min(Mm(_LOGO_BOX[0]) / logo.width, Mm(_LOGO_BOX[1]) / logo.height)
        logo.width, logo.height = Mm(logo.width.mm * scale), Mm(logo.height.mm * scale)
    document.add_paragraph("Reliability report", "Subtitle")
    document.add_paragraph(printable(report.title), "Title")

    def box(fact: Fact) -> _Cell:
        return ("Label", fact.label), ("Cell", fact.value)

    unsigned = box(Fact("Signature", "")), box(Fact("Signed on", ""))
    rows = [[*map(box, report.identity)], *([box(who), *unsigned] for who in report.signatories)]
    _table(document, "Boxed", (5, 3, 2), rows)


def _contents(document: Document, chapters: Sequence[Heading]) -> None:
    """Adds the contents. Only Word knows where its pages break, so it fills in their numbers."""
    document.add_paragraph("Contents", "TOC Heading").paragraph_format.page_break_before = True
    lines = [document.add_paragraph(style="toc 1") for _ in chapters]
    _append(lines[0], _FOR_WORD.format(_field_start('TOC \\o "1-1" \\h')))
    for line, chapter in zip(lines, chapters, strict=True):
        mark = _bookmark(chapter)
        words = f"<w:t>{chapter.number}</w:t><w:tab/><w:t>{escape(printable(chapter.text))}</w:t>"
        page = _field(f"PAGEREF {mark} \\h", "")
        _append(
            line, f'<w:hyperlink w:anchor="{mark}"><w:r>{words}<w:tab/></w:r>{page}</w:hyperlink>'
        )
    _append(lines[-1], _FOR_WORD.format(_FIELD_END))
    later = document.settings.element.find(qn("w:compat"))  # the settings have a fixed order
    later.addprevious(parse_xml(f'<w:updateFields {_NAMESPACE} w:val="true"/>'))


def _bookmark(heading: Heading) -> str:
    return f"_Toc{int.from_bytes(heading.number.encode())}"


def _field(code: str, shown: str, style: str = "") -> str:
    """A value that Word works out, with what it shows until then."""
    look = f'<w:rPr><w:rStyle w:val="{style}"/></w:rPr>' if style else ""
    return f"{_field_start(code, look)}<w:r>{look}<w:t>{shown}</w:t></w:r>{_FIELD_END}"


def _field_start(code: str, look: str = "") -> str:
    parts = (
        '<w:fldChar w:fldCharType="begin"/>',
        f'<w:instrText xml:space="preserve"> {code} </w:instrText>',
        '<w:fldChar w:fldCharType="separate"/>',
    )
    return "".join(f"<w:r>{look}{part}</w:r>" for part in parts)


def _append(paragraph: Any, xml: str) -> None:
    paragraph._p.extend(parse_xml(f"<w:p {_NAMESPACE}>{xml}</w:p>"))


def _add(document: Document, block: Block, images: Iterator[bytes]) -> None:
    match block:
        case Heading():
            heading, mark = document.add_heading(level=block.level), _bookmark(block)
            place = len(document.element.body)
            _append(heading, f'<w:bookmarkStart w:id="{place}" w:name="{mark}"/>')
            heading.add_run(f"{block.number}\t{printable(block.text)}")
            _append(heading, f'<w:bookmarkEnd w:id="{place}"/>')
        case Paragraph():
            document.add_paragraph(printable(block.text), "Note" if block.small else "Normal")
        case Listing():
            document.add_paragraph(printable(block.text).strip("\n"), "Listing")
        case Facts():
            rows = [
                [[("CellLabel", fact.label)], [("CellTyped" if fact.typed else "Cell", fact.value)]]
                for fact in block.facts
            ]
            _table(document, "Ruled", (1, 3), rows)
        case Table():
            _data_table(document, block)
        case Figure():
            line = document.add_paragraph(style="Picture")
            picture = line.add_run().add_picture(io.BytesIO(next(images)), Mm(WIDTH))
            picture._inline.attrib.update({"distL": "0", "distR": "0"})
            picture._inline.docPr.set("descr", printable(block.caption))
            _caption(document, block)
        case Statement():
            style = "Alarm" if block.alarm else "Notice"
            document.add_paragraph(style=style).add_run(printable(block.title), "Strong")
            for item in block.items:
                document.add_paragraph(printable(item), style)
        case Headline():
            cells = [
                (
                    ("Label", each.label),
                    ("Normal" if each.quiet else "KeyFigure", each.value),
                    ("Cell", each.detail),
                )
                for each in block.figures
            ]
            _table(document, "Ruled", (6, 5, 5), [cells])


def _caption(document: Document, block: Table | Figure) -> Any:
    """Numbered by a field, so that Word can refer to it, and renumber it after an edit."""
    caption, (kind, number) = document.add_paragraph(style="Caption"), block.number.split()
    caption.add_run(f"{kind} ", "Strong")
    _append(caption, _field(f"SEQ {kind} \\* ARABIC", number, "Strong"))
    caption.add_run(f"\u2002{printable(block.caption)}")
    return caption


def _data_table(document: Document, table: Table) -> None:
    _caption(document, table).paragraph_format.keep_with_next = True
    family = "Dense" if table.dense or len(table.columns) > _MOST_ROOMY_COLUMNS else "Cell"
    styles = [
        f"{family}Number" if column.numeric else "CellTyped" if column.typed else family
        for column in table.columns
    ]
    texts = [tuple(column.title for column in table.columns), *table.rows]
    rows = [[[pair] for pair in zip(styles, row, strict=True)] for row in texts]
    rows[0] = [[(family if style == "CellTyped" else style, title)] for [(style, title)] in rows[0]]
    _table(document, "Ruled", _widths(texts, _LINE_LENGTHS[family]), rows, header=True)
    if table.note:
        document.add_paragraph(printable(table.note), "Note")


def _widths(rows: Sequence[Sequence[str]], line: int) -> list[float]:
    """Each column's width in characters: its longest word, and a share of what is left."""
    titles = [re.sub(r"\S+", lambda word: "n" * round(_BOLD * len(word[0])), t) for t in rows[0]]
    cells = ["\n".join(column) for column in zip(titles, *rows[1:], strict=True)]
    least = [4 + min(max(map(len, re.split("[ \n]", text))), 40) for text in cells]
    most = [4 + max(map(len, text.split("\n"))) for text in cells]
    share = min(max(line - sum(least), 0) / max(sum(most) - sum(least), 1), 1)
    return [low + share * (high - low) for low, high in zip(least, most, strict=True)]


def _table(
    document: Document,
    style: str,
    widths: Sequence[float],
    rows: Sequence[Sequence[_Cell]],
    header: bool = False,
) -> None:
    """Written as XML, because python-docx takes a millisecond a cell."""
    twips = [round(_TWIPS * width / sum(widths)) for width in widths]
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in twips)
    held = len(rows) - 1 if len(rows) <= _MOST_UNBROKEN_ROWS else 1  # rows that hold on to the next
    body = "".join(
        f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' if header and not number else ''}</w:trPr>"
        f"{''.join(map(partial(_cell_xml, holds_next=number < held), row, twips))}</w:tr>"
        for number, row in enumerate(rows)
    )
    xml = (
        f'<w:tbl {_NAMESPACE}><w:tblPr><w:tblStyle w:val="{style}"/>'
        f'<w:tblW w:w="{_TWIPS}" w:type="dxa"/><w:tblLayout w:type="fixed"/>'
        f'<w:tblLook w:val="{"0620" if header else "0600"}" w:firstRow="{int(header)}"/>'
        f"</w:tblPr><w:tblGrid>{grid}</w:tblGrid>{body}</w:tbl>"
    )
    # Two tables with no paragraph between them would merge.
    document.add_paragraph(style="Gap")._p.addprevious(parse_xml(xml))


def _cell_xml(cell: _Cell, width: int, holds_next: bool) -> str:
    paragraphs = "".join(
        f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{"<w:keepNext/>" * holds_next}</w:pPr>'
        f'<w:r><w:t xml:space="preserve">{escape(line)}</w:t></w:r></w:p>'
        for style, text in cell
        for line in printable(text).split("\n")
    )
    return f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/></w:tcPr>{paragraphs}</w:tc>'
