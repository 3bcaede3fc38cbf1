"""The manual, read from the pages that come with the application."""

import re
from itertools import chain
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import (
    QDesktopServices,
    QImage,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextFrameFormat,
    QTextLength,
    QTextOption,
    QTextTable,
)
from PySide6.QtWidgets import QLineEdit, QTextBrowser, QWidget

from akstudio_ui.style import theme
from akstudio_ui.widgets.grouped_list import GroupedList
from akstudio_ui.widgets.parts import column, holder, named, row

# In the order of reading. A page that is not named here is listed last, by its title.
CHAPTERS = {
    "Guide": ("tutorial", "variables", "models", "results", "reports"),
    "Going further": ("collapse", "assessment", "fields", "design", "running"),
    "Reference": ("study-file", "solver-files", "methods", "scripting", "doubts", "project-file"),
}
PICTURE_WIDTH = 650


def manual_folder() -> Path:
    installed = theme.RESOURCES / "docs"
    return installed if installed.is_dir() else theme.RESOURCES.parents[1] / "docs"


class HelpWindow(QWidget):
    """The manual, with its contents and a search."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("Help – AK Studio")
        self._texts = {path.stem: path.read_text("utf-8") for path in manual_folder().glob("*.md")}
        self.search = named(QLineEdit(placeholderText="Search"), "Search the manual")
        self.search.setClearButtonEnabled(True)
        self.contents = GroupedList("Pages")
        titles = {name: text.partition("\n")[0].lstrip("# ") for name, text in self._texts.items()}
        others = sorted(titles.keys() - set(chain(*CHAPTERS.values())), key=titles.__getitem__)
        for chapter, names in {**CHAPTERS, "More": tuple(others)}.items():
            self.contents.add_group(
                chapter, {name: titles[name] for name in names if name in titles}
            )
        self.page = _Page()
        side = holder(column(self.search, self.contents))
        side.setFixedWidth(260)
        self.setLayout(row(side, self.page, spacing=12, margin=12))
        self.resize(1070, 680)
        self.move(parent.geometry().center() - self.rect().center())
        self.contents.chosen.connect(self._show_page)
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self._find_next)
        self.page.anchorClicked.connect(self._follow)
        theme.changed.connect(self.page.restyle)

    def open_page(self, name: str) -> None:
        """Show the page of this name. With none, stay on the page that was being read."""
        self.contents.choose(name or self.contents.key or next(iter(self.contents.entries)))
        self.show()
        self.raise_()

    def _show_page(self, name: str) -> None:
        self.page.show_markdown(self._texts[name])
        self._find_next()

    def _filter(self, words: str) -> None:
        pages = self.contents.entries
        hits = [name for name in pages if words.casefold() in self._texts[name].casefold()]
        self.contents.show_only(hits)
        if hits and self.contents.key not in hits:
            self.contents.choose(hits[0])
        self.page.moveCursor(QTextCursor.MoveOperation.Start)
        self._find_next()

    def _find_next(self) -> None:
        if not self.page.find(self.search.text()):
            self.page.moveCursor(QTextCursor.MoveOperation.Start)

    def _follow(self, link: QUrl) -> None:
        target = manual_folder() / link.path()
        if not link.isRelative():
            QDesktopServices.openUrl(link)
        elif (target.suffix == ".md" and target.stem in self._texts) or not link.path():
            if link.path():
                self.open_page(target.stem)
            self.page.go_to_heading(link.fragment())
        elif target.exists():
            QDesktopServices.openUrl(QUrl.fromLocalFile(target))


class _Page(QTextBrowser):
    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.setAccessibleName("Page")
        self.document().setDocumentMargin(22)
        self.setWordWrapMode(QTextOption.WrapMode.WordWrap)  # or a narrow column would split a key
        self._markdown = ""

    def show_markdown(self, text: str) -> None:
        # Qt would run a listing into the listing or the table that follows it.
        self._markdown = re.sub(r"^```\n\n(?=```|\|)", "```\n\n\u00a0\n\n", text, flags=re.M)
        self.restyle()

    def restyle(self) -> None:
        self.setMarkdown(self._markdown)
        for block in self._blocks():
            if not QTextCursor(block).currentTable():
                _space_out(block)
        for frame in self.document().rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                _lay_out(frame)

    def go_to_heading(self, anchor: str) -> None:
        for block in self._blocks():
            if block.blockFormat().headingLevel() and _letters(block.text()) == _letters(anchor):
                top = self.document().documentLayout().blockBoundingRect(block).top()
                self.verticalScrollBar().setValue(int(top))
                return

    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return None
        image = QImage(str(manual_folder() / QUrl(name).path()))
        if image.width() <= PICTURE_WIDTH:
            return image
        pixels = round(PICTURE_WIDTH * self.devicePixelRatioF())
        image = image.scaledToWidth(pixels, Qt.TransformationMode.SmoothTransformation)
        image.setDevicePixelRatio(self.devicePixelRatioF())
        return image

    def _blocks(self) -> list[QTextBlock]:
        document = self.document()
        return [document.findBlockByNumber(number) for number in range(document.blockCount())]


def _space_out(block: QTextBlock) -> None:
    look = block.blockFormat()
    if look.hasProperty(QTextFormat.Property.BlockCodeLanguage):
        look.setBackground(theme.colour("sidebar"))
        look.setNonBreakableLines(False)
    else:
        look.setTopMargin(20 if look.headingLevel() > 1 else 4 if block.textList() else 8)
        look.setBottomMargin(4 if block.textList() else 8)
    QTextCursor(block).setBlockFormat(look)


def _lay_out(table: QTextTable) -> None:
    """Rule the rows, and give most room to the columns with most text. Qt shares it out evenly."""
    rows, columns = range(table.rows()), range(table.columns())
    letters = [0 for _ in columns]
    for cell in (table.cellAt(r, c) for r in rows for c in columns):
        letters[cell.column()] += cell.lastPosition() - cell.firstPosition()
        rule = cell.format().toTableCellFormat()
        rule.setBottomBorder(1)
        rule.setBottomBorderBrush(theme.colour("border"))
        rule.setBottomBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
        cell.setFormat(rule)
    weights = [count**0.7 for count in letters]  # so that a column of short keys keeps some room
    look = table.format()
    look.setColumnWidthConstraints(
        [QTextLength(QTextLength.Type.PercentageLength, 100 * w / sum(weights)) for w in weights]
    )
    look.setBorder(0)
    look.setBorderCollapse(True)
    look.setCellPadding(5)
    look.setBottomMargin(8)
    table.setFormat(look)


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))
