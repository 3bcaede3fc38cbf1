"""`auto` on random fields, and on tables over many separate inputs.

Usage: python -m benchmarks.fields [--seeds 101 110] [--reference] [CASE...]

Each model runs in this process, and its outputs are rounded to six digits. `--reference` finds the
true Pf anew, by importance sampling on the model itself with nothing of AK Studio.
"""

import argparse
import time
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy import linalg, special
from scipy.spatial.distance import cdist

import akstudio

FOOTING = Path(__file__).parents[1] / "projects" / "calculix_footing"


@dataclass(frozen=True)
class Case:
    """`solve` and `ratios` take a row for each point. The case fails where any ratio passes 1."""

    study: dict
    solve: Callable[..., dict]
    ratios: Callable[..., np.ndarray]
    pf: float


@cache
def _soil():
    """Each element's stiffness in band storage, and the load, for a modulus and a pressure of 1."""
    elastic = np.array([[0.7, 0.3, 0], [0.3, 0.7, 0], [0, 0, 0.2]]) / (1.3 * 0.4)
    corners, element = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]), np.zeros((8, 8))
    for point in corners / 3**0.5:
        across, up = (corners * (1 + corners[:, ::-1] * point[::-1]) / 4).T
        strains = np.zeros((3, 8))
        strains[0, ::2], strains[1, 1::2], strains[2, ::2], strains[2, 1::2] = (
            across,
            up,
            up,
            across,
        )
        element += strains.T @ elastic @ strains
    is_free = np.ones((17, 7, 2), bool)
    is_free[:, 0] = is_free[[0, -1], :, 0] = False
    numbers = np.where(is_free, is_free.cumsum().reshape(is_free.shape) - 1, -1)
    bands, load = np.zeros((16, 6, 16, is_free.sum())), np.zeros(is_free.sum())
    for i, j in np.ndindex(16, 6):
        own = numbers[[i, i + 1, i + 1, i], [j, j, j + 1, j + 1]].ravel()
        rows, columns = np.nonzero((own[:, None] >= own) & (own >= 0))
        bands[i, j, own[rows] - own[columns], own[columns]] = element[rows, columns]
    load[numbers[6:11, -1, 1]] = -0.75 * np.array([0.5, 1, 1, 1, 0.5])
    return bands.reshape(96, -1), load, numbers[[6, 10], -1, 1]


def footing(q, E):
    """The gallery's footing, in plane strain: the rise of its two edges."""
    bands, load, edges = _soil()
    matrices = (1000 * E @ bands).reshape(len(E), 16, -1)
    rises = np.array([linalg.solveh_banded(each, load, lower=True)[edges] for each in matrices])
    return {"left": q * rises[:, 0], "right": q * rises[:, 1]}


def clamped_beam(q, t):
    """A strip of varying thickness with both ends clamped: its stresses, and its sag at midspan."""
    x = (np.arange(t.shape[1]) + 0.5) / t.shape[1]
    shapes, free, soft = np.array([1 - x, x]), x * (1 - x) / 2, t**-3
    flexibility = np.einsum("ai,bi,ni->nab", shapes, shapes, soft)
    ends = np.linalg.solve(flexibility, ((soft * free) @ shapes.T)[..., None])[..., 0]
    moment = q[:, None] * (free - ends @ shapes)
    sag = 384 * (moment * soft * np.minimum(x, 1 - x) / 2).mean(axis=1)
    return {"stress": 12 * moment / t**2, "sag": sag}


def viaduct(**inputs):
    """The stress over each pier of a continuous beam, whose spans have loads q and depths h."""
    q, h = _columns(inputs, "qh")
    soft, piers = h**-3, np.arange(q.shape[1] - 1)
    matrix = np.zeros((len(q), len(piers), len(piers)))
    matrix[:, piers, piers] = 2 * (soft[:, :-1] + soft[:, 1:])
    matrix[:, piers[1:], piers[:-1]] = matrix[:, piers[:-1], piers[1:]] = soft[:, 1:-1]
    turns = q * soft / 4
    moments = np.linalg.solve(matrix, (turns[:, :-1] + turns[:, 1:])[..., None])[..., 0]
    return {"stress": 12 * moments / (h[:, :-1] * h[:, 1:])}


def lattice(**inputs):
    """A cross-braced cantilever with the areas A and loads P: its stresses, and its tip's sag."""
    areas, loads = _columns(inputs, "AP")
    bays, forces = loads.shape[1], np.zeros((len(loads), 4 * loads.shape[1]))
    ends = [(0, 2), (1, 3), (0, 3), (1, 2), (2, 3)] + 2 * np.arange(bays)[:, None, None]
    nodes = np.array([(i // 2, i % 2) for i in range(2 * bays + 2)])
    strains = np.zeros((5 * bays, len(nodes), 2))
    for bar, (i, j) in enumerate(ends.reshape(-1, 2)):
        along = nodes[j] - nodes[i]
        strains[bar, [j, i]] = np.outer([1, -1], along / (along @ along))
    strains, left = strains[:, 2:].reshape(5 * bays, -1), np.arange(bays, 0, -1)
    # Each bar is sized for its force, so that any of them may govern.
    volumes = np.column_stack([left**2 / 2, left**2 / 2, left, left, 0 * left + 0.5]).ravel()
    forces[:, 1::4] = -loads
    stiffness = strains.T * (volumes * areas)[:, None] @ strains
    moves = np.linalg.solve(stiffness, forces[..., None])[..., 0]
    return {"stress": moves @ strains.T, "sag": -moves[:, -1] / bays**2}


def tower(**inputs):
    """The first period of a shear building, whose storeys have the masses m and stiffnesses k."""
    m, k = _columns(inputs, "mk")
    drifts = np.diff(np.eye(m.shape[1] + 1))[1:].T / np.sqrt(m)[:, None]
    squares = np.linalg.eigvalsh(drifts.transpose(0, 2, 1) * k[:, None] @ drifts)
    return {"period": np.pi / (2 * m.shape[1] + 1) / np.sqrt(squares[:, 0])}


def network(**inputs):
    """The flow from corner to corner of a square grid of pipes c, under the head H."""
    pipes, head = _columns(inputs, "cH")
    steps, same = np.diff(np.eye(4), axis=0), np.eye(4)
    drops = np.vstack([np.kron(steps, same), np.kron(same, steps)])[:, 1:]
    return {"flow": head[:, 0] / np.linalg.inv(drops.T * pipes[:, None] @ drops)[:, -1, -1]}


def _columns(inputs, letters):
    return (np.column_stack([v for name, v in inputs.items() if name[0] == k]) for k in letters)


def _law(name, family, cov):
    return {"name": name, "distribution": family, "mean": 1.0, "cov": cov}


def _footing(w_max, tilt_max, pf):
    study = tomllib.loads((FOOTING / "footing.toml").read_text(encoding="utf-8"))
    study["fields"][0]["points"] = (FOOTING / "cells.csv").read_text()
    study |= {"constants": {"w_max": w_max, "tilt_max": tilt_max}, "solver": {}, "method": {}}

    def ratios(left, right):
        tilt = 1000 * (left - right) / tilt_max
        return np.column_stack([-500 * (left + right) / w_max, tilt, -tilt])

    return Case(study, footing, ratios, pf)


def _beam(count, output, limit, pf):
    points = "".join(f"{i + 1},{(i + 0.5) / count}\n" for i in range(count))
    field = {"points": points, "correlation": "exponential", "length": 0.2}
    is_table = output == "stress"
    study = {
        "variables": [_law("q", "gumbel", 0.1)],
        "fields": [_law("t", "lognormal", 0.08) | field],
        "limit_state": {"expression": f"{limit} - {'max(abs(stress))' if is_table else 'sag'}"},
        "solver": {"outputs": [{"name": output} | ({"rows": "all"} if is_table else {})]},
    }

    def ratios(**outputs):
        return np.abs(np.column_stack([outputs[output]])) / limit

    return Case(study, clamped_beam, ratios, pf)


def _separate(solve, laws, output, limit, pf):
    """`laws` has a letter, a count, a family and a coefficient of variation for each kind."""
    is_table = output == "stress"
    study = {
        "variables": [_law(f"{key}{i}", *law) for key, count, *law in laws for i in range(count)],
        "limit_state": {"expression": f"{limit} - {'max(abs(stress))' if is_table else output}"},
        "solver": {"outputs": [{"name": output} | ({"rows": "all"} if is_table else {})]},
    }
    return Case(study, solve, lambda **y: np.abs(np.column_stack([y[output]])) / limit, pf)


def _bars(bays):
    return ("A", 5 * bays, "lognormal", 0.1), ("P", bays, "gumbel", 0.15)


_SPANS = ("q", 8, "gumbel", 0.15), ("h", 8, "lognormal", 0.04)
_STOREYS = ("m", 15, "gumbel", 0.15), ("k", 15, "lognormal", 0.2)
_PIPES = ("c", 24, "lognormal", 0.3), ("H", 1, "gumbel", 0.08)

CASES = {
    "footing": lambda: _footing(20.0, 3.0, 1.581e-3),
    "corroded": lambda: _beam(60, "stress", 1.7, 5.762e-4),
    "sag": lambda: _beam(60, "sag", 1.9, 2.667e-4),
    "sag_600": lambda: _beam(600, "sag", 1.9, 2.689e-4),
    "viaduct_16": lambda: _separate(viaduct, _SPANS, "stress", 2.2, 3.243e-4),
    "lattice_18": lambda: _separate(lattice, _bars(3), "stress", 2.3, 6.887e-4),
    "network_25": lambda: _separate(network, _PIPES, "flow", 0.8, 4.034e-4),
    "tower_30": lambda: _separate(tower, _STOREYS, "period", 1.17, 2.931e-4),
    "lattice_sag_48": lambda: _separate(lattice, _bars(8), "sag", 1.62, 1.563e-3),
}


def _physical(law, z):
    if law["distribution"] == "gumbel":
        reduced = -np.log(-special.log_ndtr(z)) - np.euler_gamma
        return law["mean"] * (1 + law["cov"] * 6**0.5 / np.pi * reduced)
    variance = np.log1p(law["cov"] ** 2)
    return law["mean"] * np.exp(variance**0.5 * z - variance / 2)


def reference(case):
    """Pf to 0.5%, from unit Gaussians a little short of each ratio's design point."""
    variables, roots = case.study["variables"], []
    for field in case.study.get("fields", ()):
        rows = [line.split(",")[1:] for line in field["points"].split() if line[0].isdigit()]
        lengths = field.get("length") or np.divide(field["scale_of_fluctuation"], 2)
        places = np.array(rows, float) / lengths
        roots.append((field, np.linalg.cholesky(np.exp(-cdist(places, places)))))

    def ratios(u):
        x = {law["name"]: _physical(law, z) for law, z in zip(variables, u.T, strict=False)}
        x |= {law["name"]: _physical(law, u[:, len(variables) :] @ root.T) for law, root in roots}
        return case.ratios(**case.solve(**x))

    size, rng = len(variables) + sum(len(root) for _, root in roots), np.random.default_rng(0)
    centres = np.zeros((ratios(np.zeros((1, size))).shape[1], size))
    for place in [*range(len(centres))] * 5:  # Hasofer and Lind's search, in short steps
        near = ratios(centres[place] + np.vstack([np.zeros(size), 1e-4 * np.eye(size)]))[:, place]
        slope = np.linalg.norm(gradient := (near[1:] - near[0]) / 1e-4)
        beta = gradient @ centres[place] / slope + min((1 - near[0]) / slope, 2)
        centres[place] = min(beta, 8) * gradient / slope
    centres *= 0.9  # over many inputs, curvature brings most of the boundary nearer
    betas = np.linalg.norm(centres, axis=1)
    shares = special.softmax(0.8 * special.log_ndtr(-betas))
    weights = np.empty(0)
    while len(weights) < 2e5 or weights.std() > 0.005 * weights.mean() * len(weights) ** 0.5:
        u = rng.choice(centres, 5000, p=shares) + rng.standard_normal((5000, size))
        density = np.exp(u @ centres.T - betas**2 / 2) @ shares
        weights = np.append(weights, (ratios(u).max(axis=1) >= 1) / density)
    return weights.mean()


def measure(case, seed):
    """The run's summary, and its CPU time for an iteration."""

    def model(**point):
        given = {name: np.array([value]) for name, value in point.items() if name in names}
        return {
            name: np.char.mod("%.5e", y[0]).astype(float) for name, y in case.solve(**given).items()
        }

    names = [law["name"] for law in (*case.study["variables"], *case.study.get("fields", ()))]
    start = time.process_time()
    result = akstudio.run(case.study, model=model, seed=seed, max_calls=400)
    return result, (time.process_time() - start) / result.iterations


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, nargs=2, default=(101, 110))
    parser.add_argument("--reference", action="store_true")
    options = parser.parse_args()
    heads = "Case", "Pf", "Converged", "Calls", "Worst error", "Interval holds", "Own time [s]"
    print("| " + " | ".join(heads) + " |\n" + "| --- " * len(heads) + "|")
    for name in options.cases:
        case = CASES[name]()
        if options.reference:
            print(f"| {name} | {reference(case):.3e} |", flush=True)
            continue
        seeds = range(options.seeds[0], options.seeds[1] + 1)
        results, seconds = zip(*(measure(case, seed) for seed in seeds), strict=True)
        done = [each for each in results if each.status == "converged"]
        calls = np.exp(np.mean(np.log([each.calls for each in results])))
        worst = max((each.pf / case.pf - 1 for each in done), key=abs, default=np.nan)
        holds = sum(each.pf_interval[0] <= case.pf <= each.pf_interval[1] for each in done)
        print(
            f"| {name} | {case.pf:.2e} | {len(done)} of {len(results)} | {calls:.0f} "
            f"| {worst:+.1%} | {holds} | {np.mean(seconds):.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
