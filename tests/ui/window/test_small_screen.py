"""No label is cut off on a screen of 1366 × 768, of which the window gets 1366 × 710."""

from dataclasses import replace
from pathlib import Path

import pytest

from akstudio.doubts import Doubt
from akstudio.project.examples import list_examples
from akstudio.project.file.project_file import read_project
from akstudio.project.records.estimate import Estimate
from akstudio.project.records.project import Project
from akstudio.project.records.result import Status
from akstudio.study.file.study_file import dump_study
from akstudio_ui.project.steps import STEPS
from akstudio_ui.runs.run_page import TABS
from akstudio_ui.style import theme
from akstudio_ui.widgets.parts import label
from tests.assessed import ageing_member
from tests.ui.user import clipped, show_project, wait_for_charts

LONG = "Northern_approach_span_" * 4
STORED = Path(__file__).parents[2] / "project" / "format_2"
DOUBT = Doubt.OUTLIER("All the other calls contradict call 12,345, so look at its log. " * 6)


def lengthened(result):
    """With the widest figures, status and verdict that there are."""
    parts = {name: lengthened(part) for name, part in result.parts.items()}
    estimate = Estimate(0.9999876, (0.9999871, 0.9999881) if parts else (0.2, 1.0))
    return replace(
        result, status=Status.BUDGET_REACHED, estimate=estimate, warnings=(DOUBT,), parts=parts
    )


def test_the_check_sees_a_label_that_is_cut_off(user):
    narrow, outside = label("Too narrow"), label("Outside")
    for each, box in (narrow, (0, 0, 20, 30)), (outside, (1350, 0, 200, 30)):
        each.setParent(user.window)
        each.setGeometry(*box)
        each.show()
    assert clipped(user.window) == ["Too narrow", "Outside"]


def test_every_example_has_a_picture_and_pages_that_fit(user):
    for example in list_examples():
        assert (theme.RESOURCES / "gallery" / f"{example.key}.png").is_file()
        user.window.files.open(example.path)
        assert user.bench.faults.isHidden(), example.key
        listed = [step for step in STEPS if user.bench.sidebar.buttons[step].isVisible()]
        for step in listed if example.key == "four_branch" else listed[:-2]:  # the last are alike
            user.go_to(step)
            assert not clipped(user.window), (example.key, step)
        assert not user.window.document.modified


@pytest.mark.parametrize("name", ["assessment", "design", "limit_states"])
def test_every_page_fits_with_long_values(user, qtbot, name):
    run = ageing_member() if name == "assessment" else read_project(STORED / f"{name}.h5").runs[-1]
    tiny = replace(run.result, estimate=Estimate(1.2345e-12, (1.2341e-12, 1.2349e-12)))
    runs = [replace(run, id="firm", name=LONG, result=tiny, seconds=4e5)]
    runs += [replace(run, name=LONG, result=lengthened(run.result))]
    study = replace(run.study.stated, name=LONG, description=f"{LONG} " * 20)
    study = replace(study, constants={**study.constants, LONG: -1.23456789012e-123})
    show_project(user.window, Project(dump_study(study), runs=tuple(runs)))
    page = user.bench.run
    slow = ("proof", "what_if") if name != "limit_states" else ()  # the first has a test of its own
    for key in (key for key in TABS if key not in slow):
        page.headline.more.setChecked(key in ("progress", "life", "joint"))
        page.show_tab(key)
        wait_for_charts(qtbot, page)
        assert not clipped(user.window, LONG), key
    for key in TABS:  # more than any one run has
        page._offer_tab(key, True)
    assert not clipped(user.window, LONG)
    user.bench.show_run("firm")
    assert page.headline.pf.text().endswith("10⁻¹²") and not clipped(user.window, LONG)
    for step in (*STEPS, "compare") if name == "assessment" else ("limit_state", "design"):
        user.go_to(step)
        assert not clipped(user.window, LONG), step
