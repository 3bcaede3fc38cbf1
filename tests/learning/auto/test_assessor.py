"""Evidence and service life on a model that must be learnt."""

from unittest.mock import patch

import numpy as np
import pytest
from scipy import stats

import akstudio
from akstudio.learning.auto.outputs.irregular import ResponseSelector

Z = np.linspace(-7, 7, 2801)
DENSITY = stats.norm.pdf(Z)

STUDY = """
[constants]
t = 5.0
[[variables]]
name = "a"
distribution = "lognormal"
log_mean = 0.0
log_std = 0.15
[[variables]]
name = "Q"
distribution = "lognormal"
log_mean = 0.0
log_std = 0.1
[derived]
area = "a * (1 - 0.01 * t)"
[limit_state]
expression = "1.8 - stress"
[service_life]
time = "t"
years = 12
age = 5
yearly = ["Q"]
[target]
beta = 3.0
[solver]
function = "bar.py:bar"
[[solver.outputs]]
name = "stress"
[[solver.outputs]]
name = "stretch"
[[evidence]]
name = "stretch"
measured = "stretch"
values = [{reading}]
std = 0.15
at = {{ Q = 1.0, t = 5 }}
"""
BAR = "def bar(area, Q):\n    return {'stress': Q / area, 'stretch': 2 * Q / area}\n"


@pytest.fixture(autouse=True)
def small_samples(monkeypatch):
    """Two variables need fewer points than the usual ten."""
    monkeypatch.setattr("akstudio.reliability.questions.survey._PARTICLES", 80)
    monkeypatch.setattr("akstudio.reliability.questions.survey._FIRST_POOL_OF_A_LIFE", 300)
    monkeypatch.setattr("akstudio.reliability.questions.service_life._OUTLINED", 2)
    monkeypatch.setattr("akstudio.reliability.questions.estimator._POOL", 1200)
    monkeypatch.setattr("akstudio.reliability.sampling.tempering._MOVES", 2)


def exact(reading):
    areas = np.outer(1 - 0.01 * np.arange(1, 13), np.exp(0.15 * Z))
    standing = np.cumprod(stats.norm.cdf(np.log(1.8 * areas) / 0.1), axis=0)
    seen = DENSITY * stats.norm.pdf(2 / areas[4], reading, 0.15)
    return 1 - (seen @ standing[-1]) / (seen @ standing[4])


def run(folder, reading, **settings):
    (folder / "bar.py").write_text(BAR)
    (folder / "study.toml").write_text(STUDY.format(reading=reading))
    settings = {"seed": 1, "tolerance": 0.15, "trust": True, "out": folder / "bar.h5"} | settings
    return akstudio.run(folder / "study.toml", **settings)


def test_all_years_and_evidence_share_their_calls_and_other_evidence_reuses_them(tmp_path):
    first = run(tmp_path, 2.4, batch=3)
    assert first.verdict == "not_met" and first.pf == pytest.approx(exact(2.4), rel=0.15)
    assert first.calls < 30 and not first.warnings
    assert akstudio.show(tmp_path / "bar.h5").service_life == first.service_life

    second = run(tmp_path, 1.9, batch=3)
    assert second.verdict == "met" and second.pf == pytest.approx(exact(1.9), rel=0.15)
    assert second.reused_calls == first.calls > second.calls


def test_an_output_that_the_limit_state_and_the_evidence_share_is_fitted_once(tmp_path):
    (tmp_path / "bar.py").write_text(BAR)
    study = STUDY.format(reading=1.2).replace('measured = "stretch"', 'measured = "stress"')
    (tmp_path / "study.toml").write_text(study)
    real = ResponseSelector.renewed
    with patch.object(ResponseSelector, "renewed", autospec=True, side_effect=real) as renewed:
        result = akstudio.run(
            tmp_path / "study.toml", seed=1, trust=True, max_calls=6, tolerance=0.5
        )
    assert renewed.call_count == result.iterations


def test_monte_carlo_calls_the_model_in_every_year_of_every_life(tmp_path):
    result = run(tmp_path, 2.6, method="mc", out=None, max_calls=13 * 150)
    low, high = result.pf_interval
    assert result.calls == 13 * 150 and low < exact(2.6) < high < 0.5


def test_a_second_explanation_is_found_before_any_call_has_met_it():
    """The limit state is a formula, and only the measured quantity needs the model."""
    study = {
        "variables": [
            {"name": name, "distribution": "gaussian", "mean": 0, "std": 1} for name in "xy"
        ],
        "limit_state": {"expression": "2.4 - x - y / 3"},
        "solver": {"outputs": [{"name": "gain"}]},
        "evidence": [{"name": "gain", "measured": "gain", "values": [0.5], "std": 0.02}],
    }

    def gain(x):
        return {"gain": 1 / (1 + (x - 0.7) ** 2)}

    result = akstudio.run(study, model=gain, seed=1, tolerance=0.1)
    seen = DENSITY * stats.norm.pdf(gain(Z)["gain"], 0.5, 0.02)
    assert result.status == "converged"
    assert result.pf == pytest.approx(np.average(stats.norm.sf(7.2 - 3 * Z), weights=seen), rel=0.1)


def test_a_measured_quantity_is_tested_even_if_pf_does_not_depend_on_it():
    """The updated law is a part of the answer too. The first calls miss the wave altogether."""
    study = {
        "variables": [{"name": n, "distribution": "gaussian", "mean": 0, "std": 1} for n in "xyz"],
        "limit_state": {"expression": "2 - y"},
        "solver": {"outputs": [{"name": "sag"}]},
        "evidence": [{"name": "sag", "measured": "sag", "values": [1.2], "std": 0.03}],
    }

    def sag(x, z):
        return {"sag": x + 0.45 * np.sin(2 * x)}

    law = akstudio.run(study, model=sag, seed=1, tolerance=0.3).posterior[0]
    seen = DENSITY * stats.norm.pdf(sag(Z, 0)["sag"], 1.2, 0.03)
    mean = np.average(Z, weights=seen)
    std = np.sqrt(np.average((Z - mean) ** 2, weights=seen))
    assert (law["mean"], law["std"]) == pytest.approx((mean, std), abs=0.15 * std)


def test_solver_errors_where_the_structure_seems_safe_withhold_the_verdict():
    def bar(R, Q):
        if Q < -2:
            raise ValueError("no contact")
        return {"margin": 5 + R - Q}

    study = {
        "variables": [{"name": n, "distribution": "gaussian", "mean": 0, "std": 1} for n in "RQ"],
        "limit_state": {"expression": "margin"},
        "solver": {"outputs": [{"name": "margin"}]},
        "evidence": [{"name": "proof", "survived": True, "at": {"Q": 2.0}}],
    }
    result = akstudio.run(study, model=bar, seed=1, tolerance=0.2, initial=12)
    assert [each["kind"] for each in result.doubts] == ["unsolved_region"]
