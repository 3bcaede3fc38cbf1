"""A list to choose one entry from, with headings between its groups."""

from collections.abc import Collection

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from akstudio_ui.style import theme

_KEY = Qt.ItemDataRole.UserRole


class GroupedList(QListWidget):
    """A list of entries under headings.

    Each entry has a key. A heading cannot be chosen, and the arrow keys pass over it.
    """

    chosen = Signal(str)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setWordWrap(True)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        theme.set_look(self, "bare")
        self.entries: dict[str, QListWidgetItem] = {}
        self._headings: list[tuple[QListWidgetItem, list[str]]] = []
        self.currentItemChanged.connect(self._announce)
        theme.changed.connect(self._ink_headings)

    @property
    def key(self) -> str:
        """The key of the chosen entry, or an empty text."""
        return str(item.data(_KEY) or "") if (item := self.currentItem()) else ""

    def add_group(self, title: str, entries: dict[str, str]) -> None:
        """`entries` gives the words for each key."""
        heading, font = QListWidgetItem(title.upper(), self), QFont(self.font())
        font.setPointSizeF(0.85 * font.pointSizeF())
        font.setWeight(QFont.Weight.DemiBold)
        heading.setFont(font)
        heading.setFlags(Qt.ItemFlag.NoItemFlags)
        self._headings.append((heading, list(entries)))
        self._ink_headings()
        for key, words in entries.items():
            self.entries[key] = QListWidgetItem(words, self)
            self.entries[key].setData(_KEY, key)

    def choose(self, key: str) -> None:
        self.setCurrentItem(self.entries[key])

    def show_only(self, keys: Collection[str]) -> None:
        for key, entry in self.entries.items():
            entry.setHidden(key not in keys)
        for heading, own in self._headings:
            heading.setHidden(not any(key in keys for key in own))

    def _announce(self) -> None:
        if self.key:
            self.chosen.emit(self.key)

    def _ink_headings(self) -> None:
        for heading, _ in self._headings:
            heading.setForeground(theme.colour("muted"))
