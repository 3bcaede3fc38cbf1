"""Small parts that every page is made of."""

from collections.abc import Callable, Iterable, Sequence
from inspect import ismethod
from itertools import zip_longest
from typing import TypeVar

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QBoxLayout,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QListWidget,
    QPushButton,
    QScrollArea,
    QTabBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from akstudio_ui.style import theme

STRETCH = None
"""Among the parts of a row or column, the room that is left over."""

ICON_BESIDE_TEXT = QSize(22, 16)  # wide, since Qt leaves no gap

Part = QWidget | QLayout | None
AnyWidget = TypeVar("AnyWidget", bound=QWidget)


def named(widget: AnyWidget, name: str) -> AnyWidget:
    """The widget, with a name for screen readers."""
    widget.setAccessibleName(name)
    if isinstance(widget, QListWidget):
        widget.ensurePolished()  # or its rows are measured without the style sheet's padding
    return widget


def row(*parts: Part, spacing: int = 8, margin: int = 0, grow: Part = None) -> QHBoxLayout:
    _fill(layout := QHBoxLayout(), parts, spacing, margin, grow)
    return layout


def column(*parts: Part, spacing: int = 8, margin: int = 0, grow: Part = None) -> QVBoxLayout:
    _fill(layout := QVBoxLayout(), parts, spacing, margin, grow)
    return layout


def form() -> QFormLayout:
    layout = QFormLayout(horizontalSpacing=14, verticalSpacing=8)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return layout


def label(text: str = "", look: str = "", wrap: bool = False) -> QLabel:
    """Plain text, since much of it comes from the user's files."""
    widget = QLabel(text, wordWrap=wrap, textFormat=Qt.TextFormat.PlainText)
    theme.set_look(widget, look)
    return widget


def button(
    text: str, on_click: Callable[[], object], icon: str = "", look: str = ""
) -> QPushButton:
    widget = QPushButton(text, autoDefault=False)
    if icon:
        widget.setIcon(theme.icon(icon, "on_accent" if look == "primary" else "text"))
        widget.setIconSize(ICON_BESIDE_TEXT)
    theme.set_look(widget, look)
    widget.clicked.connect(_without_arguments(on_click))
    return widget


def action(
    parent: QWidget, text: str, on_trigger: Callable[[], object], keys: str = "", icon: str = ""
) -> QAction:
    made = QAction(text, parent)
    made.setShortcut(keys)
    if icon:
        made.setIcon(theme.icon(icon))
    if keys:
        made.setToolTip(f"{made.iconText()} ({keys})")
    made.triggered.connect(_without_arguments(on_trigger))
    return made


def tool(does: QAction, with_text: bool = False) -> QToolButton:
    widget = named(QToolButton(), does.iconText())
    widget.setDefaultAction(does)
    if with_text:
        widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        widget.setIconSize(ICON_BESIDE_TEXT)
    return widget


def name_tabs(bar: QTabBar, titles: Sequence[str]) -> None:
    """Gives the bar just these tabs, whose titles are the user's text, and tells no one."""
    with QSignalBlocker(bar):
        while bar.count() > len(titles):
            bar.removeTab(bar.count() - 1)
        while bar.count() < len(titles):
            bar.addTab("")
        for place, title in enumerate(titles):
            bar.setTabText(place, title.replace("&", "&&") or "Unnamed")


def holder(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def card(*parts: Part, spacing: int = 8, margin: int = 14, grow: Part = None) -> QFrame:
    frame = QFrame()
    theme.set_look(frame, "card")
    frame.setLayout(column(*parts, spacing=spacing, margin=margin, grow=grow))
    return frame


def scrolling(layout: QLayout) -> QScrollArea:
    content = holder(layout)
    theme.set_look(content, "clear")
    area = QScrollArea(widgetResizable=True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    return area


def invitation(icon: str, text: str, *buttons: QWidget) -> QFrame:
    """What stands where there is nothing yet: a sign, a sentence, and the way to begin."""
    sign = QToolButton()
    sign.setIconSize(QSize(40, 40))
    sign.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    sign.setIcon(theme.icon(icon, "muted"))
    sign.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
    words = label(text, "muted", wrap=True)
    words.setAlignment(Qt.AlignmentFlag.AlignCenter)
    words.setFixedWidth(440)
    centred = (row(STRETCH, part, STRETCH) for part in (sign, words, *buttons))
    return card(STRETCH, *centred, STRETCH, spacing=12)


class Notice(QLabel):
    """A sentence on a tinted ground, which takes no room while it has nothing to say."""

    def __init__(self) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.hide()
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)

    def say(self, text: str, look: str = "danger") -> None:
        """`look` is "info", "good", "warning" or "danger"; or "muted", for no tint."""
        theme.set_look(self, look)
        self.setText(text)
        self.setVisible(bool(text))


class Disclosure(QToolButton):
    """A button that unfolds what few users need. The caller lays the content out."""

    def __init__(self, title: str, content: QWidget) -> None:
        super().__init__()
        self._content = content
        self.setText(title)
        self.setCheckable(True)
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        theme.set_look(self, "fold")
        self.toggled.connect(self._unfold)
        self._unfold(False)

    def _unfold(self, unfolded: bool) -> None:
        self.setIcon(theme.icon("caret-down" if unfolded else "caret-right", "muted"))
        self._content.setVisible(unfolded)


class FactList(QWidget):
    """Labelled texts, one below the other. It takes no room while there are none."""

    def __init__(self, title: str = "", term_width: int = 110) -> None:
        super().__init__()
        self.shown: list[tuple[str, str]] = []
        self._rows: list[tuple[QLabel, QLabel]] = []
        self._term_width, self._list = term_width, column(spacing=4)
        self.setLayout(column(*[label(title, "caption")] if title else [], self._list, spacing=6))

    def show_facts(self, facts: Iterable[tuple[str, str]]) -> None:
        """Rows are used again, since a live run changes some texts several times a second."""
        self.shown = list(facts)
        self.setVisible(bool(self.shown))
        while len(self._rows) < len(self.shown):
            term, value = label(look="muted", wrap=True), label(wrap=True)
            term.setFixedWidth(self._term_width)
            term.setAlignment(Qt.AlignmentFlag.AlignTop)
            value.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            self._list.addLayout(row(term, value, spacing=14, grow=value))
            self._rows.append((term, value))
        for labels, texts in zip_longest(self._rows, self.shown, fillvalue=()):
            for each, text in zip(labels, texts or ("", ""), strict=True):
                each.setText(text)
                each.setVisible(bool(texts))


def _without_arguments(slot: Callable[[], object]) -> Callable[[], object]:
    """Qt would hand `checked` to anything that can take it, an optional argument included."""
    return slot if ismethod(slot) and slot.__func__.__code__.co_argcount == 1 else lambda: slot()


def _fill(
    layout: QBoxLayout, parts: tuple[Part, ...], spacing: int, margin: int, grow: Part
) -> None:
    layout.setSpacing(spacing)
    layout.setContentsMargins(margin, margin, margin, margin)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, int(part is grow))
        else:
            layout.addWidget(part, int(part is grow))
