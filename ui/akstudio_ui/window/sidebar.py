"""The way through a project: the steps of its study, each with its state, and then its runs."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QFrame, QLabel, QPushButton, QSizePolicy, QToolButton, QWidget

from akstudio_ui.project.steps import OPTIONAL_STEPS, STEPS, StepMark, StepState
from akstudio_ui.style import theme
from akstudio_ui.widgets.parts import STRETCH, action, column, label, row, tool
from akstudio_ui.widgets.plain_text import plain_tip

WIDTH = 232

_PURPOSES = {
    "fields": "A property that varies from place to place",
    "evidence": "For a structure that stands: measurements, inspections and loads survived",
    "service_life": "Reliability year by year, and the years that are left",
}
_ICONS = {
    StepMark.READY: ("check-circle-fill", "good"),
    StepMark.TO_DO: ("circle", "muted"),
    StepMark.UNUSED: ("minus-circle", "disabled"),
    StepMark.DOUBTFUL: ("warning-fill", "warning"),
    StepMark.WRONG: ("warning-circle-fill", "danger"),
}


class Sidebar(QFrame):
    """The list of steps and runs, which chooses the page that is shown."""

    page_chosen = Signal(str)

    def __init__(self, run_list: QWidget) -> None:
        super().__init__()
        theme.set_look(self, "sidebar")
        self.setFixedWidth(WIDTH)
        self._steps = {key: _Step(title) for key, title in STEPS.items()}
        compare = QPushButton(theme.icon("scales"), "  Compare runs")
        compare.setIconSize(QSize(18, 18))
        self.buttons: dict[str, QPushButton] = {**self._steps, "compare": compare}
        for key, entry in self.buttons.items():
            theme.set_look(entry, "row")
            entry.setObjectName(key)
            entry.setCheckable(True)
            entry.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            entry.clicked.connect(self._choose)
        self._shown, self._unused = "", set(OPTIONAL_STEPS)
        self.offers = {key: self._offer(key) for key in OPTIONAL_STEPS}
        *others, last = self.offers.values()
        offers = column(row(*others, STRETCH, spacing=0), row(last, STRETCH), spacing=0)
        offers.setContentsMargins(5, 0, 0, 0)
        study = column(_caption("STUDY"), *self._steps.values(), offers, spacing=2)
        parts = study, _caption("RUNS"), run_list, compare
        self.setLayout(column(*parts, spacing=2, margin=8, grow=run_list))
        self._list_optional_steps()

    def show_states(self, states: Mapping[str, StepState]) -> None:
        for key, state in states.items():
            self._steps[key].show_state(state)
        self._unused = {key for key in OPTIONAL_STEPS if states[key].mark is StepMark.UNUSED}
        self._list_optional_steps()

    def mark_page(self, shown: str) -> None:
        for key, entry in self.buttons.items():
            entry.setChecked(key == shown)
        self._shown = shown
        self._list_optional_steps()

    def _offer(self, key: str) -> QToolButton:
        add = action(self, STEPS[key], partial(self.page_chosen.emit, key))
        add.setIcon(theme.icon("plus", "muted"))
        add.setToolTip(_PURPOSES[key])
        offer = tool(add, with_text=True)
        offer.setIconSize(QSize(16, 16))
        theme.set_look(offer, "offer")
        return offer

    def _list_optional_steps(self) -> None:
        """Lists the optional steps in use, and only offers the others below them."""
        for key, offer in self.offers.items():
            is_listed = key == self._shown or key not in self._unused
            self._steps[key].setVisible(is_listed)
            offer.setVisible(not is_listed)

    def _choose(self) -> None:
        self.page_chosen.emit(self.sender().objectName())


class _Step(QPushButton):
    def __init__(self, title: str) -> None:
        super().__init__()
        self.setAccessibleName(title)
        self._mark, self._detail = QLabel(), label(look="muted")
        self._mark.setFixedSize(18, 18)
        self._detail.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        words = column(label(title), self._detail, spacing=0)
        self._content = row(self._mark, words, spacing=10, grow=words)
        self._content.setContentsMargins(10, 6, 8, 6)
        self.setLayout(self._content)

    def sizeHint(self) -> QSize:
        return self._content.sizeHint()

    def minimumSizeHint(self) -> QSize:
        return self._content.minimumSize()

    def show_state(self, state: StepState) -> None:
        icon = theme.icon(*_ICONS[state.mark])
        self._mark.setPixmap(icon.pixmap(self._mark.size(), self.devicePixelRatioF()))
        elided = self.fontMetrics().elidedText(
            state.detail, Qt.TextElideMode.ElideRight, WIDTH - 66
        )
        self._detail.setText(elided)
        theme.set_look(self._detail, "error" if state.mark is StepMark.WRONG else "muted")
        why = state.problem or state.doubt
        self.setToolTip(plain_tip(why or state.detail * (elided != state.detail)))
        self.setAccessibleDescription(why or state.detail)


def _caption(text: str) -> QLabel:
    caption = label(text, "caption")
    caption.setContentsMargins(8, 12, 0, 4)
    return caption
