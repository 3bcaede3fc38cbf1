"""Faults in [[limit_states]] and [design] are named by their place and their cause."""

import pytest

from akstudio.errors import InputError
from akstudio.study.file.study_file import study_from_data

VARIABLES = [{"name": "R", "distribution": "gaussian", "mean": 1, "std": 1}]
STRENGTH = {"name": "strength", "expression": "R"}


def design(**keys):
    return {"design": {"variables": [{"name": "b", **keys}]}}


@pytest.mark.parametrize(
    ("tables", "place", "cause"),
    [
        ({"limit_states": [{"expression": "R"}]}, "limit state 1, name", "is missing"),
        ({"limit_states": [STRENGTH] * 2}, "limit state 'strength', name", "used twice"),
        ({"limit_states": [STRENGTH | {"target": 3.8}]}, "'strength', target", "{ beta = 3.8 }"),
        ({"limit_states": [STRENGTH], "target": {"beta": 3}}, "target", "cannot stand beside"),
        ({"limit_state": [STRENGTH]}, "limit_state", "[[limit_states]]"),
        ({"design": {"maximise": "b"}}, "design, maximise", "the negative"),
        ({"design": {"subject_to": "b < 1"}}, "design, subject_to", "must be a list"),
        (design(lower=1), "'b', upper", "is missing"),
        (design(lower=2, upper=1), "'b', upper", "above the lower bound"),
        (design(lower=1e-200, upper=1), "'b'", "too small"),
        (design(lower=1, upper=1 + 1e-13), "'b'", "too close"),
        (design(values=[2, 2]), "'b', values", "at least two"),
        (design(values=[1, 2], lower=1), "'b', values", "not both"),
    ],
)
def test_a_fault_has_a_place_and_a_cause(tables, place, cause):
    with pytest.raises(InputError) as refusal:
        study_from_data({"variables": VARIABLES, **tables})
    assert refusal.value.place.endswith(place) and cause in refusal.value.cause
