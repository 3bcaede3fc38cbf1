"""Why the design fails: its modes and rows, its likeliest failure points, and sensitivities."""

from collections.abc import Iterator, Mapping, Sequence

from akstudio.errors import AKStudioError
from akstudio.presentation.charts.chart import Chart
from akstudio.presentation.charts.importance import importance_chart
from akstudio.presentation.pictures.of_run import RunPictures
from akstudio.presentation.report.content import (
    Block,
    Figure,
    Heading,
    Paragraph,
    Table,
    about,
    columns,
    figure_text,
    value_text,
    without_empty_columns,
)
from akstudio.project.assessment_words import findings_basis
from akstudio.project.records.result import DesignPoint, Insights, RowShare
from akstudio.project.records.run import Run
from akstudio.project.wording import (
    MISSING,
    conditional_sentence,
    count_text,
    listed,
    percent_text,
    probability_text,
    typeset,
)
from akstudio.reliability.insights.design_values import DesignValue, beta_slopes, design_values
from akstudio.study.study import Study

_MOST_ROWS = 12
_NEGLIGIBLE = 1e-3  # of Pf. No call is spent on so rare a mode, so its own Pf is only a guess
_TALLEST_PICTURE = 85  # millimetres

_MOST_POINTS, _POINTS_ACROSS = 12, 6
_MOST_IN_FULL = 3
_LEAST_SHARE_IN_FULL = 0.1


def findings(run: Run) -> Iterator[Block]:
    if run.result is None or (insights := run.result.insights) == Insights():
        return
    yield about(run.part, Heading("Why it fails", 1))
    if not run.converged:
        yield Paragraph("The run did not converge, so these findings are as provisional as its Pf.")
    if basis := findings_basis(run.study):
        yield Paragraph(basis)
    if len(insights.modes) > 1:
        yield Heading("Failure modes")
        yield mode_table(run, insights)
    pictures = list(_pictures(run))
    if pictures or insights.rows:
        yield Heading("Where it fails")
        yield from pictures
    if insights.rows:
        yield _rows(insights.rows)
    if insights.design_points:
        yield Heading("Most likely failure points")
        yield from _design_points(run.study, insights.design_points)
    if insights.sensitivities:
        yield from _sensitivities(run, insights)


def mode_table(run: Run, insights: Insights) -> Table:
    def alone(pf: float) -> str:
        if pf > _NEGLIGIBLE * (run.estimate.pf or 0.0):
            return typeset(probability_text(pf, 2))
        return "negligible" if pf else "no failure found"

    return Table(
        "Each mode’s own Pf, and the share of the system’s Pf in which it governs.",
        columns("Mode", "Pf alone", "Share"),
        tuple((mode.name, alone(mode.pf), _share_text(mode.share)) for mode in insights.modes),
    )


def _pictures(run: Run) -> Iterator[Block]:
    refusal, points = "", run.result.insights.design_points if run.result else ()
    for layer in (each for each in RunPictures(run).layers() if each.is_main):
        try:
            picture = layer.build()
        except AKStudioError as error:
            refusal = refusal or str(error)
            continue
        which = " of region 1" * (layer.is_at_point and len(points) > 1)
        caption = f"{picture.title}{which}. {picture.note}".strip()
        if isinstance(picture, Chart):
            yield Figure(caption, (picture,), 50)
        else:
            cut = " The mesh is cut open at the worst." if picture.is_buried else ""
            yield Figure(caption + cut, (), _TALLEST_PICTURE, picture=picture)
    if refusal:
        yield Paragraph(f"The solver’s tables are not drawn. {refusal}", small=True)


def _rows(rows: tuple[RowShare, ...]) -> Table:
    note = "A row is named by its label in the solver’s file, or else by its place in the table."
    if rest := rows[_MOST_ROWS:]:
        share = _share_text(sum(row.share for row in rest))
        note += f" Not listed: {count_text(len(rest), 'more row')}, with {share} in all."
    return Table(
        "The rows of the solver’s tables that govern, each with its share of Pf.",
        columns("Table", "Row", "Share"),
        tuple((row.table, row.name, _share_text(row.share)) for row in rows[:_MOST_ROWS]),
        note,
    )


def _sensitivities(run: Run, insights: Insights) -> Iterator[Block]:
    yield Heading("Sensitivities")
    if len(insights.sensitivities) > 1:
        chart = importance_chart(run)
        caption = f"Each variable’s share in causing failure. {chart.note}".strip()
        yield Figure(caption, (chart,), 14 + 4 * len(chart.y.categories))
    yield sensitivity_table(run, insights)


def sensitivity_table(run: Run, insights: Insights) -> Table:
    variables = run.study.randoms
    rows = tuple(
        (
            variables[each.variable].label,
            _share_text(each.importance),
            *(figure_text(slope, 3) for slope in beta_slopes(each, run.estimate)),
        )
        for each in sorted(insights.sensitivities, key=lambda each: -each.importance)
    )
    heads = columns("Variable", "Importance", "∂β/∂mean", "∂β/∂std")
    caption = "How β changes with each mean and standard deviation, per unit of the variable."
    is_plain = all(variable.distribution.is_plain for variable in run.study.variables)
    note = "" if is_plain else "These moments are those of the variable itself, as in the inputs."
    note = conditional_sentence(run.study) or note
    return without_empty_columns(Table(caption, heads, rows, note))


def _design_points(study: Study, points: Sequence[DesignPoint]) -> Iterator[Block]:
    if len(points) > 1:
        yield from _overview(study, points)
    in_full = {
        f"point {number}" if len(points) > 1 else "the most likely failure point": point
        for number, point in enumerate(points[:_MOST_IN_FULL], 1)
        if number == 1 or point.share >= _LEAST_SHARE_IN_FULL
    }
    for name, point in in_full.items() if study.variables else ():
        yield design_value_table(study, point, points, name)
    if any(point.quantities for point in in_full.values()):
        yield quantity_table(study, in_full)


def _share_text(share: float) -> str:
    return percent_text(share) if share >= 0.01 else "< 1%"


def _overview(study: Study, points: Sequence[DesignPoint]) -> Iterator[Block]:
    shown = points[:_MOST_POINTS]
    for start in range(0, len(shown), _POINTS_ACROSS):
        some = shown[start : start + _POINTS_ACROSS]
        rows = [
            ("Share of Pf", "", *(_share_text(point.share) for point in some)),
            ("Distance β", "", *(_fixed(point.beta) for point in some)),
        ]
        for i, variable in enumerate(study.variables):
            law = variable.distribution
            values = (law.mean, *(point.x[i] for point in some))
            rows.append((variable.label, *(value_text(x, law.std) for x in values)))
        caption = "The most likely failure point of each region"
        if len(points) > len(some):
            caption += f": {start + 1} to {start + len(some)} of {len(points)}"
        titles = (f"Point {start + n + 1}" for n in range(len(some)))
        yield Table(f"{caption}.", columns("", "Mean", *titles), tuple(rows))


def design_value_table(
    study: Study, point: DesignPoint, points: Sequence[DesignPoint], name: str
) -> Table:
    values = sorted(
        design_values(point, study, points), key=lambda each: -round(abs(each.alpha), 2)
    )
    caption = f"Design values and partial factors at {name}, where β = {_fixed(point.beta)}"
    titles = ["Variable", "Acts as", "α", "Characteristic", "At the point", "γ"]
    if target := study.target.beta if study.target else None:
        caption += f", and at the target β = {_fixed(target)}"
    heads = columns(*titles, f"At β {_fixed(target)}", "γ", words=2)
    note = " ".join(_notes(study, values)) if point is points[0] else ""
    return without_empty_columns(Table(f"{caption}.", heads, tuple(map(_row, values)), note))


def _row(value: DesignValue) -> tuple[str, ...]:
    law = value.variable.distribution
    stand_in = "mean\u00a0" if law.characteristic_value is None else ""
    return (
        value.variable.label,
        value.role or MISSING,
        _fixed(value.alpha, "+"),
        stand_in + value_text(value.characteristic, law.std),
        value_text(value.x, law.std),
        _fixed(value.factor),
        "" if value.target_x is None else value_text(value.target_x, law.std),
        _fixed(value.target_factor),
    )


def _notes(study: Study, values: Sequence[DesignValue]) -> Iterator[str]:
    yield "A point’s β is its distance from the origin of standard normal space, as in FORM."
    yield "Each value is the fractile Φ(−αβ) of its variable: α is positive below the median."
    if study.conditional_names:
        yield "For a conditional variable, that is a fractile given the earlier ones."
    if study.correlations:
        yield "The variables are correlated, so the squares of α need not sum to 1."
    if study.fields:
        yield "What the squares of α lack of 1 belongs to the random fields."
    if any(value.role == "both ways" for value in values):
        yield "What acts both ways fails both when it is high and when it is low, and has no γ."
    if any(value.factor for value in values):
        yield "γ is value ÷ characteristic value for a load, and the inverse for a resistance."
    if any(value.variable.distribution.characteristic_value is None for value in values):
        yield "Where the study gives no characteristic value, the mean stands for it."
    if study.target:
        yield "The values at the target keep this design’s α, not the fixed ones of a code."


def quantity_table(study: Study, points: Mapping[str, DesignPoint]) -> Table:
    """Each point has a column. A single one has another, for where it would lie at the target."""
    values = {f"At {name}": point.quantities for name, point in points.items()}
    if len(points) == 1:
        [point] = points.values()
        values = {"At the point": point.quantities, "At the target": point.target_quantities}
    names = dict.fromkeys(name for column in values.values() for name in column)
    rows = tuple(
        (name, label.description, label.unit, *(figure_text(v.get(name)) for v in values.values()))
        for name, label in zip(names, map(study.label_of, names), strict=True)
    )
    heads = columns("Quantity", "Meaning", "Unit", *values, words=3)
    note = "The solver’s values are predicted from its calls. One that is too unsure is left out."
    caption = f"The quantities of the limit state at {listed([*points])}."
    return without_empty_columns(Table(caption, heads, rows, note if study.solver else ""))


def _fixed(value: float | None, sign: str = "") -> str:
    if value is None:
        return MISSING
    return typeset(f"{value:{sign}.2f}") if round(value, 2) else "0.00"
