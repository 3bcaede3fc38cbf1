"""A coloured mesh that can be turned, moved, zoomed and clicked."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QColor,
    QImage,
    QKeyEvent,
    QLinearGradient,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QSizePolicy, QWidget

from akstudio.presentation.pictures.drawing import Camera, Drawing, Frame
from akstudio.presentation.pictures.picture import MeshPicture
from akstudio_ui.background import Background
from akstudio_ui.style import theme

_LEGEND_HEIGHT = 52
_RING = 6.0
_TURN = 0.008  # radians for a pixel of dragging
_CLICK = 4  # pixels that the pointer may slip
_ZOOM_RANGE = 0.2, 1e4
_REST_MS = 150  # after which a moving picture is drawn finely
_FINE = 2.0
_KEY_STEPS = {
    Qt.Key.Key_Left: (-20, 0),
    Qt.Key.Key_Right: (20, 0),
    Qt.Key.Key_Up: (0, -20),
    Qt.Key.Key_Down: (0, 20),
}
_KEY_ZOOMS = {Qt.Key.Key_Plus: 1.25, Qt.Key.Key_Equal: 1.25, Qt.Key.Key_Minus: 0.8}


class MeshCanvas(QWidget):
    """A coloured mesh that the user can turn, zoom and click.

    Frames are drawn off the GUI thread: roughly while the mesh moves, and finely at rest.
    """

    clicked = Signal(object)  # a place of the picture, or None
    prepared = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.drawing: Drawing | None = None
        self.frame: Frame | None = None
        self.selected: int | None = None
        self._home: Camera | None = None
        self._camera: Camera | None = None
        self._pressed = self._last = QPointF()
        self._preparing, self._frames = Background(self), Background(self, streaming=True)
        self._preparing.done.connect(self._take_drawing)
        self._frames.done.connect(self._take_frame)
        for background in (self._preparing, self._frames):
            background.failed.connect(_raise)
        self._rest = QTimer(self, singleShot=True, interval=_REST_MS)
        self._rest.timeout.connect(self._draw)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(240, 160)
        theme.changed.connect(self._recolour)

    @property
    def busy(self) -> bool:
        return self._preparing.busy or self._frames.busy or self._rest.isActive()

    def show_picture(self, picture: MeshPicture, is_cut: bool | None = None) -> None:
        """Another picture of the same mesh is seen from the same side."""
        self._preparing.request(partial(_prepared, picture, theme.colours().mesh, is_cut))

    def select(self, place: int | None) -> None:
        self.selected = place
        self.update()

    def show_all(self) -> None:
        self._move_to(self._home)

    def image(self, scale: int) -> QImage:
        """The picture as on the screen, with `scale` times as many pixels either way."""
        image = QImage(self.size() * scale, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(scale)
        image.fill(theme.colour("surface"))
        if self.drawing and self._camera:
            with QPainter(image) as painter:
                self._paint(painter, self.drawing.frame(self._camera, self._room, scale))
        return image

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.frame:
            with QPainter(self) as painter:
                self._paint(painter, self.frame)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._move_to(self._camera)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = self._last = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        step, self._last = event.position() - self._last, event.position()
        is_turn = event.buttons() == Qt.MouseButton.LeftButton and not event.modifiers()
        self._drag(step.x(), step.y(), is_turn)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        at = event.position()
        if self.frame and (at - self._pressed).manhattanLength() <= _CLICK:
            self.select(self.frame.place_at(at.x(), at.y()))
            self.clicked.emit(self.selected)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.show_all()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._zoom(1.0015 ** event.angleDelta().y(), event.position())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        if key in _KEY_STEPS:
            is_shifted = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            self._drag(*_KEY_STEPS[key], is_turn=not is_shifted)
        elif key in _KEY_ZOOMS:
            self._zoom(_KEY_ZOOMS[key], QPointF(*self._room) / 2)
        elif key == Qt.Key.Key_Home:
            self.show_all()
        else:
            super().keyPressEvent(event)

    @property
    def _room(self) -> tuple[int, int]:
        return self.width(), self.height() - _LEGEND_HEIGHT

    def _drag(self, right: float, down: float, is_turn: bool) -> None:
        if (camera := self._camera) and is_turn:
            self._move_to(camera.turned(_TURN * right, _TURN * down))
        elif camera:
            self._move_to(camera.moved(right, down, self._room))

    def _zoom(self, factor: float, at: QPointF) -> None:
        if self._camera and self._home:
            zoom = factor * self._home.extent[0] / self._camera.extent[0]
            if _ZOOM_RANGE[0] <= zoom <= _ZOOM_RANGE[1]:
                self._move_to(self._camera.zoomed(factor, at.x(), at.y(), self._room))

    def _move_to(self, camera: Camera | None) -> None:
        self._camera = camera
        self._rest.stop()
        self._draw(is_moving=True)

    def _draw(self, is_moving: bool = False) -> None:
        if self.drawing and self._camera:
            density = 1.0 if is_moving else max(_FINE, self.devicePixelRatioF())
            self._frames.request(partial(self.drawing.frame, self._camera, self._room, density))

    def _recolour(self) -> None:
        if self.drawing:
            self.show_picture(self.drawing.picture, self.drawing.is_cut)

    def _take_drawing(self, prepared: tuple[Drawing, Camera]) -> None:
        before, (self.drawing, self._home) = self.drawing, prepared
        old, new = before and before.picture, self.drawing.picture
        if not (old and old.mesh is new.mesh and old.on_nodes == new.on_nodes):
            self._camera, self.selected, self.frame = self._home, None, None
        self._frames.cancel()
        self._draw()
        self.prepared.emit()

    def _take_frame(self, frame: Frame) -> None:
        self.frame = frame
        self.update()
        if frame.density < _FINE and not self._frames.busy:
            self._rest.start()

    def _paint(self, painter: QPainter, frame: Frame) -> None:
        hints = QPainter.RenderHint
        painter.setRenderHints(hints.Antialiasing | hints.SmoothPixmapTransform)
        font = self.font()
        font.setPointSizeF(0.9 * font.pointSizeF())
        painter.setFont(font)
        height, width, _ = frame.rgba.shape
        pixels = QImage(frame.rgba.data, width, height, QImage.Format.Format_RGBA8888_Premultiplied)
        painter.drawImage(QRectF(0, 0, *frame.size), pixels)
        _paint_axes(painter, frame.camera, QPointF(30, self.height() - 28))
        _paint_scale(painter, frame.picture, QPointF(self.width() / 2, frame.size[1] + 14))
        _paint_labels(painter, frame, self.selected)


def _prepared(picture: MeshPicture, plain: str, is_cut: bool | None) -> tuple[Drawing, Camera]:
    drawing = Drawing(picture, plain, is_cut)
    return drawing, drawing.home()


def _raise(error: Exception) -> None:
    raise error


def _write(painter: QPainter, centre: QPointF, text: str) -> None:
    box = QRectF(centre.x() - 60, centre.y() - 12, 120, 24)
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)


def _paint_axes(painter: QPainter, camera: Camera, origin: QPointF) -> None:
    painter.setPen(QPen(theme.colour("muted"), 1.2))
    for name, (right, up) in camera.compass.items():
        painter.drawLine(origin, origin + QPointF(right, -up) * 15)
        _write(painter, origin + QPointF(right, -up) * 23, name)


def _paint_scale(painter: QPainter, picture: MeshPicture, top: QPointF) -> None:
    scale, width = picture.scale, min(380, 2 * top.x() - 170)
    bar = QRectF(top.x() - width / 2, top.y(), width, 10)
    ramp = QLinearGradient(bar.topLeft(), bar.topRight())
    for number, colour in enumerate(scale.colours):
        ramp.setColorAt(number / (len(scale.colours) - 1), QColor(colour))
    painter.setPen(theme.colour("border"))
    painter.setBrush(ramp)
    painter.drawRoundedRect(bar, 3, 3)
    painter.setPen(theme.colour("muted"))
    for level, text in picture.ticks.items():
        foot = bar.bottomLeft() + QPointF(level * width, 0)
        painter.drawLine(foot, foot + QPointF(0, 3))
        _write(painter, foot + QPointF(0, 13), text)


def _paint_labels(painter: QPainter, frame: Frame, selected: int | None) -> None:
    """Paints the labels. Each has a ring, which is dotted if it lies behind the mesh."""
    places = [*frame.picture.marked, *([] if selected is None else [selected])]
    texts, metrics = {place: frame.picture.text(place) for place in places}, painter.fontMetrics()
    sizes = {p: (metrics.horizontalAdvance(t) + 16, metrics.height() + 6) for p, t in texts.items()}
    for place, label in frame.labels(sizes, _RING).items():
        ink = theme.colour("accent" if place == selected else "text")
        style = Qt.PenStyle.DotLine if label.is_hidden else Qt.PenStyle.SolidLine
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for pen in (QPen(theme.colour("surface"), 3.4), QPen(ink, 1.4, style)):
            painter.setPen(pen)
            painter.drawEllipse(QPointF(label.x, label.y), _RING, _RING)
            painter.drawLine(*(QPointF(*end) for end in label.leader))
        painter.setPen(QPen(ink if place == selected else theme.colour("disabled"), 1))
        painter.setBrush(theme.colour("surface"))
        painter.drawRoundedRect(box := QRectF(*label.box), 5, 5)
        painter.setPen(ink)
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, texts[place])
