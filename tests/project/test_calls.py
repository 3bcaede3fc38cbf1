from dataclasses import replace

import numpy as np
from numpy.testing import assert_array_equal

from akstudio.project.records import calls as module
from akstudio.project.records.calls import COLUMNS, Calls


def numbered(*numbers):
    none, numbers = Calls.none(2, 1, 0), np.array(numbers)
    empty = {name: getattr(none, name) for name in COLUMNS}
    return Calls(
        **{n: np.multiply.outer(numbers, np.ones(e.shape[1:], e.dtype)) for n, e in empty.items()}
    )


def test_calls_that_grow_in_place_never_change_those_that_share_their_memory(monkeypatch):
    monkeypatch.setattr(module, "MANY_CALLS", 2)
    first = numbered(1).joined(numbered(2), budget=4)
    edited = replace(first, g=-first.g) + numbered(9)
    second, rival = first + numbered(3), first + numbered(7)
    beyond = second.joined(numbered(4), numbered(5))
    assert np.shares_memory(first.u, second.u)
    assert_array_equal(edited.g, [-1, -2, 9])
    cases = (first, [1, 2]), (second, [1, 2, 3]), (rival, [1, 2, 7]), (beyond, [1, 2, 3, 4, 5])
    for calls, numbers in cases:
        for name in COLUMNS:
            assert_array_equal(getattr(calls, name), getattr(numbered(*numbers), name), strict=True)
