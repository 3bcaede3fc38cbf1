"""The first page of a report on a design. Each β has a closed form."""

import io
from dataclasses import replace
from functools import cache
from pathlib import Path

import docx
import pytest
from docx.oxml.ns import qn

from akstudio.execution.runner import drive
from akstudio.execution.runs import new_run
from akstudio.presentation.report import pdf, word
from akstudio.presentation.report.compose import compose
from akstudio.presentation.report.content import (
    Figure,
    Heading,
    Headline,
    Paragraph,
    Statement,
    Table,
)
from akstudio.project.file.project_file import read_project
from akstudio.project.records.project import Project
from akstudio.project.records.result import Decider, Result, Status
from akstudio.project.verdicts import design_facts
from akstudio.study.design_space import spanning
from akstudio.study.file.study_file import parse_study
from tests.presentation.report.conftest import words_of

TIE = """
name = "Tie"
constants = {area = 1.0}
variables = [
    {name = "R", distribution = "gaussian", mean = 10, std = 1},
    {name = "S", distribution = "gaussian", mean = 6, std = 1},
]
limit_states = [
    {name = "strength", expression = "area * R - S", target = {beta = 3.8}},
    {name = "stretch", expression = "9 - S / area", target = {beta = 1.5}},
]
design = {variables = [{name = "area", values = VALUES}]}
"""


@cache
def report_on(*values):
    text = TIE.replace("VALUES", str(list(values)))
    run = drive(new_run(spanning(parse_study(text)), {"seed": 1, "tolerance": 0.2}))
    return compose(Project(text, None, (run,)), [run])


def blocks(report, kind):
    return [block for block in report.summary if isinstance(block, kind)]


def test_it_says_which_values_it_is_about():
    report = report_on(1.1, 1.25, 1.5)
    design, limit_states = blocks(report, Table)
    assert report.title == "Tie, with area = 1.25"
    assert design.rows[0][:3] == ("area", "1", "1.25")
    assert [row[-1] for row in limit_states.rows] == ["Met", "Met"]
    assert {Paragraph("For strength:"), Paragraph("For stretch:")} <= {
        block for block in report.body if isinstance(block, Paragraph)
    }


@pytest.mark.parametrize(("name", "render"), [("r.pdf", pdf.render), ("r.docx", word.render)])
def test_it_can_be_printed(name, render, tmp_path):
    (tmp_path / name).write_bytes(render(report_on(1.1, 1.25, 1.5), "a4"))
    assert "Tie, with area = 1.25" in words_of(tmp_path / name)


def test_before_is_drawn_at_the_studys_own_value_and_not_at_the_nearest_size():
    report = report_on(1.1, 1.25, 1.5)
    charts = [chart for block in report.body if isinstance(block, Figure) for chart in block.charts]
    ((chart, before),) = ((c, mark) for c in charts for mark in c.marks if mark.label == "Before")
    assert chart.x.limits[0] < before.value == 1


def test_word_lists_each_chapter_and_numbers_each_caption_by_a_field():
    report = report_on(1.1, 1.25, 1.5)
    body = docx.Document(io.BytesIO(word.render(report, "a4"))).element.body
    codes = [each.text.split() for each in body.iter(qn("w:instrText"))]
    marks = {
        each.get(qn("w:name")): each.getparent().text for each in body.iter(qn("w:bookmarkStart"))
    }
    chapters = [b for b in report.body if isinstance(b, Heading) and b.level == 1]
    listed = [marks[code[1]] for code in codes if code[0] == "PAGEREF"]
    assert listed == [f"{each.number}\t{each.text}" for each in chapters]
    captioned = [b for b in (*report.summary, *report.body) if isinstance(b, Table | Figure)]
    assert [c[1] for c in codes if c[0] == "SEQ"] == [b.number.split()[0] for b in captioned]
    assert [code[0] for code in codes].count("TOC") == 1


def test_a_design_of_formulas_has_no_chapters_on_calls():
    chapters = {b.text for b in report_on(1.1, 1.25, 1.5).body if isinstance(b, Heading)}
    assert "Method" in chapters and chapters.isdisjoint({"Credibility", "Calls"})


def test_the_nearest_design_fails_firmly():
    report = report_on(0.9, 1.1)
    [notice], [answer] = blocks(report, Statement), blocks(report, Headline)
    assert notice.alarm and notice.title == "No design found"
    assert "provisional" not in notice.items[0]
    assert (answer.figures[-1].value, answer.figures[-1].adverse) == ("Target not met", True)


def test_what_rules_out_one_step_is_named_once():
    run = read_project(Path(__file__).parents[2] / "project" / "format_2" / "design.h5").runs[-1]
    steps = ("b ≤ h", ""), ("b ≤ h", "b"), ("b ≥ 2", "b"), ("h ≤ 9", "")
    design = replace(run.design, deciders=tuple(Decider("constraint", *each) for each in steps))
    step = replace(run.history[-1], design=design)
    run = replace(run, history=(step,), result=Result(Status.CONVERGED, ""))
    assert design_facts(run)["Active"] == (
        "the constraint h ≤ 9; the constraint b ≤ h and the constraint b ≥ 2, which rule out the "
        "next cheaper value of b"
    )
