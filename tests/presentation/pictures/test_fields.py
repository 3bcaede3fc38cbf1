from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from akstudio.execution.runner import drive
from akstudio.execution.runs import new_run
from akstudio.presentation.pictures.of_run import RunPictures
from akstudio.presentation.pictures.placing import OnMesh, Placing
from akstudio.presentation.report.content import Table
from akstudio.presentation.report.sections.appendices import study_file
from akstudio.presentation.report.sections.coupling import coupling
from akstudio.study.file.study_file import parse_study, study_from_data
from tests.presentation.pictures.plates import DECK


def run_on(folder, points, **more):
    (folder / "cells.csv").write_text(points)
    field = {"name": "f", "distribution": "gaussian", "mean": 5.0, "std": 1.0, "length": 1.0}
    data = {
        "variables": [{"name": "S", "distribution": "gaussian", "mean": 1.0, "std": 1.0}],
        "fields": [{**field, "points": "cells.csv", "correlation": "exponential"}],
        "limit_state": {"expression": "min(f - S)"},
    }
    return new_run(study_from_data(data | more, folder), {"seed": 1, "tolerance": 0.2})


def test_the_study_file_that_a_report_carries_needs_no_file_of_points(tmp_path):
    run = run_on(tmp_path, "label,x\na,0\nb,50\n")
    *_, listing = study_file(run)
    assert "50.0" not in listing.text
    assert parse_study(listing.file_text).fields == run.study.fields


def test_a_field_along_a_line_dips_where_it_fails(tmp_path):
    run = drive(run_on(tmp_path, "label,x\nc,100\na,0\nb,50\n"))
    charts = {layer.title: layer.build() for layer in RunPictures(run).layers()}
    lines = {title: chart.marks[0] for title, chart in charts.items()}
    assert_allclose(lines["Share of Pf"].y, 100 / 3, atol=6)
    assert_allclose(lines["Where f matters"].y, 50 / 3, atol=6)
    # The three points are independent, so one alone falls, to meet S halfway.
    field, margin = lines["f at the design point"], lines["f - S at the design point"]
    assert field.x.tolist() == [0, 50, 100]
    assert_allclose(np.sort(field.y), (3, 5, 5), atol=0.05)
    assert_allclose(margin.y, field.y - 3, atol=0.05)
    assert charts["f at the design point"].marks[1].y == field.y.min()


@pytest.mark.parametrize(
    ("points", "places"),
    [
        ("label,x,y\n13,2.5,0.5\n11,0.5,0.5\n", [2, 0]),
        ("label,x\n13,2.4\n11,0.6\n", [2, 0]),
        ("label,x,y\n11,2.5,0.5\n13,0.5,0.5\n", None),
        ("label,x,y\n13,2.5,0.5\n99,3.5,0.5\n", None),
    ],
)
def test_a_field_is_on_the_mesh_only_if_its_points_lie_in_their_elements(tmp_path, points, places):
    (tmp_path / "job.inp.in").write_text(DECK + "*CLOAD\n11, 1, {{S}}\n")
    solver = {
        "command": "{{python}} -V",
        "templates": [{"source": "job.inp.in", "target": "job.inp"}],
        "outputs": [{"name": "w"}],
    }
    run = run_on(tmp_path, points, solver=solver, limit_state={"expression": "min(f) - w"})
    where = Placing(run).of(["f"])
    assert (where.places.tolist() if isinstance(where, OnMesh) else None) == places


def test_a_report_quotes_a_call_of_a_program_that_has_a_field_and_two_variables(tmp_path):
    variables = [{"name": n, "distribution": "gaussian", "mean": 1.0, "std": 1.0} for n in "ST"]
    command = ["{{python}}", "-c", "print({{S}} + {{T}})"]
    run = run_on(
        tmp_path,
        "label,x\na,0\nb,1\n",
        variables=variables,
        solver={"command": command, "outputs": [{"name": "w"}]},
        limit_state={"expression": "min(f) - w"},
    )
    run = drive(replace(run, settings={**run.settings, "max_calls": 3}))
    *_, outputs = (block for block in coupling(run.study.solver, run) if isinstance(block, Table))
    assert "call 1, at the means" in outputs.caption
