import gc
import os
import uuid
from pathlib import Path

import numpy as np
import pytest

from akstudio.execution.runner import drive
from akstudio.execution.runs import new_run
from akstudio.reliability.estimation.error_region import ErrorRegion
from akstudio.reliability.estimation.scaled_kriging import ScaledKriging
from akstudio.study.file.study_file import study_from_data
from akstudio.surrogates.kriging.fit import fit_kriging

# R − S is Gaussian with mean 2 and variance 2, so Pf = Φ(−√2).
STUDY = """name = "Étude"
[[variables]]
name = "R"
distribution = "normal"
mean = 4
std = 1
[[variables]]
name = "S"
distribution = "normal"
mean = 2
std = 1
[method]
seed = 1
[limit_state]
"""


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """The modules and the tests live to the end, so no search for garbage need go through them."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(10_000)  # most of what a run makes is freed without a search
        gc.enable()


@pytest.fixture(scope="session", autouse=True)
def no_real_data_folder(tmp_path_factory):
    """For the fixtures that outlast a test, and so cannot use `own_data_folder`."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AKSTUDIO_DATA", str(tmp_path_factory.mktemp("data")))
        yield


@pytest.fixture(autouse=True)
def own_data_folder(no_real_data_folder, monkeypatch):
    """Each test is a new user, who has agreed to nothing and exported nothing."""
    monkeypatch.setenv("AKSTUDIO_DATA", str(Path(os.environ["AKSTUDIO_DATA"], uuid.uuid4().hex)))


@pytest.fixture
def solve():
    def solve(expression, method="auto", variables=2, tables=None, **settings):
        """A whole run. A number of variables means the standard normal x1, x2…"""
        if isinstance(variables, int):
            variables = {f"x{i + 1}": ("gaussian", 0, 1) for i in range(variables)}
        keys = ("name", "distribution", "mean", "std")
        rows = [dict(zip(keys, (name, *law), strict=True)) for name, law in variables.items()]
        data = {"variables": rows, "limit_state": {"expression": expression}} | (tables or {})
        return drive(new_run(study_from_data(data), {"name": method, "seed": 1, **settings}))

    return solve


@pytest.fixture
def write_study(tmp_path):
    def write(expression="R - S", more=""):
        path = tmp_path / "s.toml"
        path.write_text(f'{STUDY}expression = "{expression}"\n{more}', encoding="utf-8")
        return path

    return write


@pytest.fixture(scope="session")
def kriging_of():
    """Kriging of a curved limit state, from random calls."""

    def kriging_of(dimension, count, seed=0, failed=()):
        u = 1.8 * np.random.default_rng(seed).standard_normal((count, dimension))
        g = (
            2.2
            - u.sum(axis=1) / dimension**0.5
            + 0.5 * np.sin(1.5 * u[:, 0])
            - 0.05 * u[:, -1] ** 2
        )
        called = np.vstack([u, np.reshape(failed, (-1, dimension))])
        laws = [
            {"name": f"x{i}", "distribution": "gaussian", "mean": 0, "std": 1}
            for i in range(dimension)
        ]
        study = study_from_data({"variables": laws})
        region = ErrorRegion(study, study.names, called, np.arange(len(called)) >= len(u))
        return ScaledKriging(fit_kriging(u, g), region)

    return kriging_of
