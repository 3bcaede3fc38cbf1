"""The readings of an input that could mean two things, as one button each."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton, QWidget

from akstudio.doubts import Ambiguity
from akstudio_ui.widgets.parts import STRETCH, button, row


class Choices(QWidget):
    """A button for each reading of an ambiguous input. Without one, it takes no room."""

    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.hide()
        self.buttons: list[QPushButton] = []
        self._row = row(STRETCH)
        self.setLayout(self._row)

    def offer(self, error: Exception | None) -> None:
        choices = error.choices if isinstance(error, Ambiguity) else ()
        self.show_answers({each.label: each for each in choices})

    def show_answers(self, answers: Mapping[str, object]) -> None:
        """Shows a button for each answer. `answers` has what `chosen` gives, by the text."""
        for old in self.buttons:
            old.hide()
            old.deleteLater()
        self.buttons = [
            button(text.replace("&", "&&"), partial(self.chosen.emit, answer))
            for text, answer in answers.items()
        ]
        for place, each in enumerate(self.buttons):
            self._row.insertWidget(place, each)
            each.show()
        self.setVisible(bool(answers))
