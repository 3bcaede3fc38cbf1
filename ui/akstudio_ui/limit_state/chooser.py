"""A tab for each of the study's limit states, and the commands that add, name and remove one."""

from functools import partial

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QTabBar, QWidget

from akstudio_ui.project import limit_states
from akstudio_ui.project.document import Document
from akstudio_ui.widgets.fields import LineField
from akstudio_ui.widgets.parts import STRETCH, action, named, row, tool


class LimitStateChooser(QWidget):
    chosen = Signal()  # the document's `limit_state_place` may stand for another now

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.tabs = named(QTabBar(expanding=False, drawBase=False), "Limit states")
        self.name = LineField(
            document, "Name of the limit state", ("limit_states", 0, "name"), "Name"
        )
        self.name.setFixedWidth(160)
        self.add = action(self, "Add a limit state", self._add, icon="plus")
        self.add.setToolTip("Such as a deflection beside a strength. One run learns them all.")
        self.remove = action(self, "Remove this limit state", self._remove, icon="trash")
        self._remover = tool(self.remove)
        parts = self.tabs, tool(self.add, with_text=True), STRETCH, self.name, self._remover
        self.setLayout(row(*parts, spacing=4))
        self.tabs.currentChanged.connect(self._choose)
        document.study_changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        document, titles = self._document, limit_states.titles(self._document.data)
        place = document.limit_state_place = min(
            document.limit_state_place, max(len(titles) - 1, 0)
        )
        with QSignalBlocker(self.tabs):
            while self.tabs.count() > len(titles):
                self.tabs.removeTab(0)
            while self.tabs.count() < len(titles):
                self.tabs.addTab("")
            for number, title in enumerate(titles):
                self.tabs.setTabText(number, title.replace("&", "&&") or "Unnamed")
            self.tabs.setCurrentIndex(place)
        self.name.bind(("limit_states", place, "name"))
        self.tabs.setVisible(bool(titles))
        self.name.setVisible(bool(titles))
        self._remover.setVisible(len(titles) > 1)
        self.chosen.emit()

    def _choose(self, place: int) -> None:
        self._document.limit_state_place = place
        self._follow()

    def _add(self) -> None:
        self._document.edit("Add a limit state", limit_states.add)
        self._choose(self.tabs.count() - 1)
        self.name.setFocus()
        self.name.selectAll()

    def _remove(self) -> None:
        place = self._document.limit_state_place
        self._document.edit("Remove a limit state", partial(limit_states.remove, place=place))
