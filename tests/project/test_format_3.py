"""Projects of format 3, stopped in mid-run. Never write them again: they stand for users' files."""

import math
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import akstudio
from akstudio.project.file.project_file import read_project
from akstudio.project.records.calls import COLUMNS

FORMAT_3 = Path(__file__).with_name("format_3")


def pf_with_collapse():
    """R is N(10, 1) and the stress N(6, 1). Above a stress of 8.6 the tie collapses."""
    return quad(lambda s: norm.pdf(s, 6) * norm.cdf(s, 10), 0, 8.6)[0] + norm.sf(2.6)


def pf_over_two_years():
    """R is N(8, 0.5), and the stress G + Q + 0.1·t. Q is N(3, 0.5), anew each year.

    A reading of 2.6 ± 0.5 makes G, which was N(2, 0.5), N(2.3, 0.5/√2).
    """
    reserve = norm(8 - 2.3, math.hypot(0.5, 0.5 / 2**0.5))
    fails = lambda r: 1 - norm.cdf(r - 0.1, 3, 0.5) * norm.cdf(r - 0.2, 3, 0.5)  # noqa: E731
    return quad(lambda r: reserve.pdf(r) * fails(r), 1, 9)[0]


def pf_under_a_field():
    """R is N(6, 0.4), and the stress the sum of a field N(1, 0.2) at four points."""
    places = np.arange(4)
    variance = 0.2**2 * np.exp(-np.abs(places - places[:, None]) / 2).sum()
    return norm.sf(2 / math.sqrt(0.4**2 + variance))


EXACT = {"collapse": pf_with_collapse, "assessment": pf_over_two_years, "field": pf_under_a_field}


@pytest.mark.parametrize("name", EXACT)
def test_a_stopped_run_opens_whole_and_resumes(name, tmp_path):
    path = shutil.copytree(FORMAT_3, tmp_path / "moved") / f"{name}.h5"
    (before,) = read_project(path).runs
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 3
        for column in COLUMNS:
            stored = file[f"runs/0001/calls/{column}"]
            np.testing.assert_array_equal(getattr(before.calls, column), stored)
    assert before.has_surrogate and before.checkpoint.memory and not before.converged
    assert before.calls.collapsed.any() == (name == "collapse")
    result = akstudio.resume(path, trust=True)
    (after,) = read_project(path).runs
    np.testing.assert_array_equal(after.calls.x[: len(before.calls)], before.calls.x)
    assert result.status == "converged"
    assert result.pf == pytest.approx(EXACT[name](), rel=0.1)
