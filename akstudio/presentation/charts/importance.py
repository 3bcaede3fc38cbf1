"""What the surrogate says about the variables."""

from collections.abc import Sequence

import numpy as np

from akstudio.arrays import Array
from akstudio.presentation.charts.axes import PF_LABEL, axis_for, drawable, empty_chart
from akstudio.presentation.charts.chart import Axis, Bars, Chart, Line, Mark, Rule, Tone
from akstudio.project.records.run import Run
from akstudio.project.wording import percent_text

_MOST_BARS = 12


def importance_chart(run: Run, least_rows: int = 0) -> Chart:
    """The importances as bars, with room for `least_rows` so that a few do not swell."""
    title, label = "Importance", "Importance [%]"
    if run.result is None:
        return empty_chart(title, label, "", "Importances are worked out when the run ends.")
    ranked = sorted(run.result.insights.sensitivities, key=lambda each: -each.importance)
    if not ranked:
        return empty_chart(title, label, "", "This run gives no importances.")
    bars, rest = ranked[:_MOST_BARS][::-1], ranked[_MOST_BARS:]
    lengths = 100 * np.array([each.importance for each in bars])
    rows = min(len(bars) - least_rows, 0) - 0.6, len(bars) - 0.4
    others = percent_text(sum(each.importance for each in rest))
    return Chart(
        title,
        Axis(label, limits=(0.0, 1.05 * lengths.max() or 100.0)),
        Axis("", limits=rows, categories=tuple(each.variable for each in bars)),
        (Bars("", np.arange(len(bars), dtype=float), lengths, horizontal=True),),
        f"The other {len(rest)} of the variables share {others}." if rest else "",
    )


def fragility_chart(
    x_label: str,
    analysed: float,
    values: Array,
    pf: Sequence[float | None],
    extrapolated: Sequence[bool],
    target_pf: float | None = None,
    chosen: float | None = None,
) -> Chart:
    """Pf against one parameter. `chosen` marks the value being asked about."""
    title = "Fragility curve"
    curve, beyond = np.array(pf, dtype=float), np.array(extrapolated, dtype=bool)
    if not (curve > 0).any():
        return empty_chart(title, x_label, PF_LABEL, "No failure was found over this range.")
    y = axis_for(PF_LABEL, np.append(curve, target_pf or np.nan))
    curve = drawable(curve, y)
    marks: list[Mark] = [Line("Pf", values, np.where(beyond, np.nan, curve))]
    if beyond.any():
        # One point further on each side, so that the two lines meet.
        joined = np.convolve(beyond, np.ones(3))[1:-1] > 0
        marks.append(Line("Extrapolated", values, np.where(joined, curve, np.nan), Tone.DOUBT))
    marks.append(Rule("As analysed", analysed, vertical=True))
    if chosen is not None:
        marks.append(Rule("What if", chosen, vertical=True, style=Tone.NEXT))
    if target_pf is not None:
        marks.append(Rule("Target", target_pf))
    return Chart(title, Axis(x_label), y, tuple(marks), has_beta_axis=True)
