"""A field in the study file, its Gaussian law, and its readings."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import norm

import akstudio
from akstudio.doubts import Doubt
from akstudio.errors import InputError
from akstudio.execution.validation import check_study
from akstudio.study.differences import differences
from akstudio.study.file.study_file import dump_study, parse_study, study_from_data
from tests.fields.studies import COUNT, PLACES, covariance, field, points, study


def field_of(**keys):
    return study_from_data(study(fields=[field(**keys)])).fields[0]


def covariance_of(found):
    root = found.scores(np.eye(len(found))) - found.scores(np.zeros((1, len(found))))
    return root.T @ root


@pytest.mark.parametrize(("kind", "power"), [("exponential", 1), ("gaussian", 2)])
def test_the_whole_covariance_holds_on_a_fine_grid_with_two_points_in_one_place(kind, power):
    places = np.random.default_rng(0).random((300, 3))
    places[1] = places[0]
    found = field_of(points=points(places), correlation=kind, length=[4.0, 2.0, 1.0])
    wanted = np.exp(-(cdist(places / [4, 2, 1], places / [4, 2, 1]) ** power))
    np.testing.assert_allclose(covariance_of(found), wanted, atol=1e-6)
    x = found.to_physical(u := np.random.default_rng(1).standard_normal((2, 300)))
    np.testing.assert_allclose(found.to_standard(x), u, atol=1e-4)


def test_a_lognormal_field_has_the_stated_correlation_in_its_logarithm():
    found = field_of(distribution="lognormal", std=10.0)
    logs = np.log(found.to_physical(np.random.default_rng(0).standard_normal((20_000, COUNT))))
    assert np.corrcoef(logs.T)[0, 6] == pytest.approx(np.exp(-1), abs=0.02)
    assert np.exp(logs).mean() == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize(("kind", "ratio"), [("exponential", 2), ("gaussian", np.pi**0.5)])
def test_the_scale_of_fluctuation_is_the_area_under_the_curve(kind, ratio):
    found = field_of(correlation=kind, length=None, scale_of_fluctuation=3.0)
    distances = np.linspace(0, 40, 40_001)
    area = 2 * np.trapezoid(found.correlation_at(distances / found.lengths[0]), distances)
    assert (area, found.lengths[0]) == pytest.approx((3, 3 / ratio))


def test_a_point_has_the_same_values_to_the_last_bit_in_any_batch():
    found = field_of(points=points(np.linspace(0, 1, 500)))
    u = np.random.default_rng(0).standard_normal((37, 500))
    assert np.array_equal(found.to_physical(u)[5], found.to_physical(u[5:6])[0])


@pytest.mark.parametrize(
    "text",
    [
        "label;x\r\na;0,5\r\nb;1,5\r\n",
        "a\t0.5\nb\t1.5\n\n",
        " a  0.5\n b  1.5",
        '"a",0.5,\nb,1.5,',
        "Mesh 2\n# by hand\nlabel,x,note\n-,[m]\na,0.5,top\nb,1.5\n",
        "sep=;\na;5e−1\nb;1,5",
    ],
)
def test_points_are_read_as_other_programs_write_them(tmp_path, text):
    (tmp_path / "cells.csv").write_bytes(text.encode("utf-8-sig"))
    read = study_from_data(study(fields=[field(points="cells.csv")]), tmp_path)
    assert (read.fields[0].points.labels, read.fields[0].points.places) == (
        ("a", "b"),
        ((0.5,), (1.5,)),
    )
    assert parse_study(dump_study(read)) == read  # which needs the file no more


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"correlation_length": 2.0}, "could mean two things"),
        ({"scale_of_fluctuation": 2.0}, "one too many"),
        ({"length": [1.0, 2.0]}, "length: has 2 number"),
        ({"length": 0}, "above zero"),
        ({"correlation": "markov"}, "exponential"),
        ({"points": "gone.csv"}, "no such file"),
        ({"points": "1,0.5\n1,0.6\n"}, "A2: needs a label of its own"),
        ({"points": "1,0.5\n2,0,6\n"}, "C2: this row has more cells"),
        ({"points": "1,0.5\n2,nan\n"}, "B2: 'nan' is not a number"),
        ({"points": "label,x\na,n/a\nb,1\n"}, "B2: 'n/a' is not a number"),
        ({"points": "label;x\na;1.250\nb;2\n"}, "could be 1.25 or 1250"),
        ({"points": "n,x,depth\n1,1,(2)\n2,1,(3)\n"}, "C2: .* is not a number"),
        ({"points": "0.5,0.5\n1.5,0.5\n"}, "A1: 0.5 seems to be a coordinate"),
        ({"points": "x,y\n0.1,0.5\n"}, "first column must hold the labels"),
        ({"points": points(np.arange(10_002.0))}, "the limit is 10,000"),
        ({"name": "q"}, "q"),
        ({"mean": "2 * q"}, "'q' is not defined"),
    ],
)
def test_a_faulty_field_is_refused_with_its_place(keys, words):
    with pytest.raises(InputError, match=f"field '.*{words}"):
        field_of(**keys)


def test_what_cannot_use_a_field_is_refused_before_any_call():
    with pytest.raises(InputError, match="Use auto or mc"):
        akstudio.run(study(), method="akmcs")
    with pytest.raises(InputError, match="only readings"):
        akstudio.run(study(evidence=[{"name": "seen", "holds": "q < 9"}]))
    with pytest.raises(InputError, match="random field"):
        akstudio.design(study(design={"variables": [{"name": "q", "lower": 1, "upper": 9}]}))
    other = field(name="F", points=points(labels=range(COUNT, 0, -1)))
    with pytest.raises(InputError, match="same labels in the same order"):
        akstudio.run(study("min(E - F)", fields=[field(), other]))


def test_cells_larger_than_the_length_get_a_note_on_what_averaging_would_remove():
    assert not check_study(study_from_data(study()))
    [note] = check_study(study_from_data(study(fields=[field(length=0.5 / COUNT)])))
    # Vanmarcke's variance function for a cell of two lengths is (1 + e⁻²)/2.
    assert note.doubt is Doubt.COARSE_FIELD
    assert f"about {1 - (1 + np.exp(-2)) / 2:.0%}"[:-2] in note.text


def test_other_points_or_lengths_make_another_study():
    first, *others = (
        study_from_data(study(fields=[field(**keys)]))
        for keys in ({}, {"length": 0.3}, {"points": points(PLACES + 1)})
    )
    subjects = [each.subject for other in others for each in differences(first, other)]
    assert subjects == ["length of E", "points of E"]


def boring(**keys):
    return {
        "name": "boring",
        "measured": "E",
        "place": [0.41],
        "values": [9.0, 9.4],
        "std": 0.5,
    } | keys


def test_a_reading_conditions_pf_as_bayes_rule_says():
    between, weights = covariance(PLACES, 0.41), np.full(COUNT, 1 / COUNT)
    gain = weights @ between / (1 + 0.5**2 / 2)
    variance = weights @ covariance() @ weights - gain * weights @ between
    exact = norm.cdf(-(2 - 0.8 * gain) / np.sqrt(variance + 0.3**2))
    assert akstudio.run(study(evidence=[boring()]), seed=1).pf == pytest.approx(exact, rel=0.02)
    data = study("w - q", evidence=[boring()])
    learnt = akstudio.run(data, model=lambda E: {"w": E.mean()}, seed=1, tolerance=0.1)
    assert learnt.pf == pytest.approx(exact, rel=0.07)
    read = study_from_data(study(evidence=[boring()]))
    assert parse_study(dump_study(read)) == read


def test_a_reading_of_a_lognormal_field_has_its_error_as_a_factor():
    table = {"name": "cone", "measured": "E", "place": [PLACES[3]], "values": [6.0]}
    data = study(fields=[field(distribution="lognormal", std=3.0)])
    with pytest.raises(InputError, match="Give it as cov"):
        study_from_data(data | {"evidence": [table | {"std": 1.0}]})
    [found] = study_from_data(data | {"evidence": [table | {"cov": 0.3}]}).fields
    # The error is as large as the field's scatter, so ln E moves halfway, with half its variance.
    median = found.to_physical(np.zeros((1, COUNT)))[0, 3]
    assert median == pytest.approx(np.sqrt(6 * 10 / np.sqrt(1.09)))
    assert covariance_of(found)[3, 3] == pytest.approx(0.5, abs=1e-6)


def test_a_reading_that_the_field_cannot_explain_withholds_the_verdict():
    data = study(evidence=[boring(values=[3.0])], target={"beta": 3.0})
    result = akstudio.run(data, seed=1)
    assert result.verdict is None
    assert "cannot explain the evidence 'boring'" in result.warnings[0]
