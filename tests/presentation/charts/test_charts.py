import csv
import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from akstudio.presentation.charts.accuracy import leave_one_out_chart
from akstudio.presentation.charts.chart import Band, Line, Points, Shading
from akstudio.presentation.charts.data import chart_csv
from akstudio.presentation.charts.importance import fragility_chart, importance_chart
from akstudio.presentation.charts.inputs import density_chart, histogram_chart, quantile_chart
from akstudio.presentation.charts.learning import (
    comparison_chart,
    contest_chart,
    convergence_chart,
    interval_chart,
    stop_chart,
)
from akstudio.presentation.charts.limit_state import (
    below_zero,
    default_axes,
    limit_state_chart,
    parallel_chart,
)
from akstudio.presentation.charts.scale import beta_ticks
from akstudio.presentation.report.compose import compose
from akstudio.presentation.report.writer import write_report
from akstudio.project.records.project import Project
from akstudio.study.file.study_file import variable_from_data

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:akstudio.presentation.charts")

REPLAYED = (
    convergence_chart,
    stop_chart,
    contest_chart,
    limit_state_chart,
    parallel_chart,
    leave_one_out_chart,
)
LOAD = variable_from_data({"name": "F", "distribution": "gumbel", "mean": 90, "std": 9})
GUMBEL = stats.gumbel_r(85.94952, 7.01727)


def mark(chart, label):
    return next(mark for mark in chart.marks if mark.label == label)


def assert_drawable(chart):
    assert chart.marks or chart.note or chart.x.limits
    for axis in (chart.x, chart.y):
        if axis.limits is not None:
            assert np.isfinite(axis.limits).all() and axis.limits[0] < axis.limits[1]
            assert axis.limits[0] > 0 or not axis.log
    for each in chart.marks:
        if isinstance(each, Points):
            assert len(each.x) == len(each.y) <= 5000 and np.isfinite([each.x, each.y]).all()
        elif isinstance(each, Band):
            assert np.isfinite([each.x, each.low, each.high]).all()
        elif isinstance(each, Shading):
            assert each.strength.shape == (len(each.y), len(each.x))
            assert ((each.strength >= 0) & (each.strength <= 1)).all()
        if chart.y.log and isinstance(each, Line | Points):
            assert not (each.y <= 0).any()


def test_every_chart_copes_with_every_run(any_run, run_named):
    pair = [any_run, run_named("margin")]
    charts = [build(any_run, index) for build in REPLAYED for index in (0, -1)]
    charts += [limit_state_chart(any_run, axes=(0, 0)), importance_chart(any_run)]
    charts += [build(runs) for build in (comparison_chart, interval_chart) for runs in ([], pair)]
    for chart in charts:
        assert_drawable(chart)


def test_every_run_has_a_report_that_says_whether_it_converged(any_run):
    assert bool(compose(Project(""), [any_run]).caution) != any_run.converged


@pytest.mark.parametrize("name", ["form", "no call solved", "one variable", "contest", "hundred"])
def test_the_oddest_runs_can_be_printed(name, run_named, tmp_path):
    write_report(Project("", runs=(run_named(name),)), tmp_path / "report.pdf")
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")


def test_the_boundary_and_the_region_lie_where_g_says_in_physical_units(run_named):
    chart = limit_state_chart(run_named("margin"))
    assert (chart.x.label, chart.y.label) == ("R [MPa]", "S [MPa]")
    boundary, region = mark(chart, "g = 0"), mark(chart, "Failure region")
    assert np.nanmax(np.abs(boundary.x - boundary.y)) < 1
    g = region.x[None, :] - region.y[:, None]
    assert (region.strength[g < -5] == 1).all() and (region.strength[g > 5] == 0).all()
    # R − S: the design point divides the gap between the means as the variances do.
    assert_allclose(mark(chart, "Design point").x, 400 - 150 * 40**2 / (40**2 + 45**2), rtol=0.01)


def test_a_slice_holds_the_other_variables_at_the_design_point(run_named):
    run = run_named("correlated")
    assert default_axes(run) == (1, 3)
    c = run.result.insights.design_points[0].x[2]
    boundary = mark(limit_state_chart(run), "g = 0")
    assert c > 0.3 and np.nanmax(np.abs(boundary.x - boundary.y - 50 * c)) < 2


def test_the_important_variables_are_found_among_a_hundred(run_named):
    assert default_axes(run_named("hundred")) == (7, 70)


def test_one_variable_is_drawn_against_g(run_named):
    curve = mark(limit_state_chart(run_named("one variable")), "Surrogate")
    assert_allclose(curve.y, curve.x - 300, atol=1)


def test_a_replay_shows_what_was_known_then_and_what_came_next(run_named):
    run = run_named("clusters")
    chart = limit_state_chart(run, 1)
    rows = np.concatenate([mark(chart, label).rows for label in ("Safe", "Failure point")])
    assert sorted(rows) == list(range(run.history[1].calls))
    assert_array_equal(mark(chart, "Next").x, run.calls.x[run.calls.iteration == 2, 0])
    assert len(mark(chart, "Clusters").x) > 0
    assert chart.x.limits == limit_state_chart(run).x.limits
    assert list(mark(convergence_chart(run, 1), "Pf").y) == [s.estimate.pf for s in run.history[:2]]


def test_the_first_design_is_in_view_before_any_call_ends(run_named):
    chart = limit_state_chart(run_named("first design"))
    waiting = mark(chart, "Next").x
    assert chart.x.limits[0] < waiting.min() and waiting.max() < chart.x.limits[1]


def test_solver_errors_are_neither_safe_nor_failing(run_named):
    run = run_named("solver errors")
    failed = mark(limit_state_chart(run), "Solver error")
    assert_array_equal(failed.rows, np.flatnonzero(run.calls.x[:, 0] < 350))


def test_thinning_is_owned_up_to(run_named):
    assert "of the 1,000,000 calls" in limit_state_chart(run_named("million")).note


def test_leave_one_out_points_lead_to_their_calls(run_named):
    run = run_named("solver errors")
    safe = mark(leave_one_out_chart(run), "Safe")
    assert_array_equal(safe.x, run.calls.g[safe.rows])
    assert np.corrcoef(safe.x, safe.y)[0, 1] > 0.9


def test_density_and_fit_charts_agree_with_scipy():
    curve = mark(density_chart(LOAD), "")
    assert_allclose(curve.y, GUMBEL.pdf(curve.x), rtol=1e-3)
    sample = GUMBEL.ppf((np.arange(400) + 0.5) / 400)
    points = mark(quantile_chart(sample[::-1], LOAD), "")
    assert_allclose(points.x, points.y, rtol=1e-5)
    bars = mark(histogram_chart(sample, LOAD), "Measured")
    assert bars.lengths.sum() * bars.width == pytest.approx(1)


def test_a_density_that_is_infinite_at_its_bounds_stays_readable(run_named):
    chart = density_chart(run_named("bounded").study.variables[1])
    assert_drawable(chart)
    assert chart.y.limits[1] < 30 * stats.beta(0.5, 0.5).pdf(0.5)


def test_a_fragility_curve_sets_extrapolation_apart():
    values, pf = np.array([80.0, 90, 100, 110]), [None, 1e-4, 1e-3, 1e-2]
    chart = fragility_chart("Mean of F", 90, values, pf, [False, False, False, True], 1e-6)
    assert_array_equal(mark(chart, "Pf").y, [np.nan, 1e-4, 1e-3, np.nan])
    assert_array_equal(mark(chart, "Extrapolated").y, [np.nan, np.nan, 1e-3, 1e-2])
    assert chart.y.log and chart.y.limits[0] < 1e-6
    ticks = beta_ticks(chart.y, -6, -2, most=6)
    assert chart.has_beta_axis and list(ticks.values()) == ["2.5", "3", "3.5", "4", "4.5"]
    assert_allclose(stats.norm.isf(10 ** np.array(list(ticks))), np.arange(2.5, 5, 0.5))


def test_a_chart_as_csv_has_its_numbers_in_full(run_named):
    run = run_named("margin")
    rows = list(csv.DictReader(io.StringIO(chart_csv(limit_state_chart(run)))))
    drawn = [float(row["R [MPa]"]) for row in rows if row["series"] in ("Safe", "Failure point")]
    assert sorted(drawn) == sorted(run.calls.x[:, 0])
    bars = list(csv.reader(io.StringIO(chart_csv(importance_chart(run)))))[1:]
    shares = {name: float(share) for _, share, name, _ in bars}
    assert shares["S"] == pytest.approx(100 * 45**2 / (40**2 + 45**2), abs=3)


def test_a_pole_leaves_no_streak_in_the_failure_region():
    x = np.tile(np.linspace(-1, 3, 41), (3, 1))
    g = np.where(x < 0, -x, -x / np.abs(x - 2.001))
    assert (below_zero(g)[x > 0.25] == 1).all() and not below_zero(g)[x < -0.25].any()
