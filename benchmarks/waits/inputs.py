"""Studies, tables and meshes of a usual size, or of `scale` times that."""

from pathlib import Path

import numpy as np

from akstudio.study.file.toml import dump_toml
from benchmarks.large_tables import mesh_study

STRENGTH = {"name": "R", "distribution": "lognormal", "mean": 1.0, "cov": 0.12}


def loaded(count: int, reserve: str = "2.1") -> dict:
    """A strength against a mix of so many loads."""
    laws = ("gumbel", "lognormal", "gaussian")
    loads = [
        {"name": f"F{n}", "distribution": laws[n % 3], "mean": 1.0, "cov": 0.2}
        for n in range(count)
    ]
    total = " + ".join(each["name"] for each in loads)
    margin = f"{reserve} * R - 0.4 * F0 * F1 - 0.6 * ({total}) / {count}"
    return {
        "variables": [STRENGTH, *loads],
        "limit_state": {"expression": margin},
        "target": {"beta": 3.0},
    }


def by_method(**method) -> dict:
    return loaded(5) | {"method": method}


def limit_states(scale: int) -> dict:
    margins = (f"{2.4 + n / 20} * R - F{n % 3} - 0.2 * F{(n + 1) % 3}" for n in range(2 * scale))
    listed = [
        {"name": f"g{n}", "expression": margin, "target": {"beta": 3.0}}
        for n, margin in enumerate(margins)
    ]
    return {"variables": loaded(3)["variables"], "limit_states": listed}


def design(scale: int) -> dict:
    depths = [f"h{n}" for n in range(scale)]
    table = {
        "minimise": " + ".join(f"{1 + n / 10} * {name}" for n, name in enumerate(depths)),
        "variables": [{"name": name, "lower": 0.5, "upper": 5.0} for name in depths],
    }
    study = loaded(5, reserve=f"({' * '.join(depths)})**(2 / {scale})")
    return study | {"constants": dict.fromkeys(depths, 1.0), "design": table}


def service_life(scale: int) -> dict:
    years = 10 * scale
    return loaded(3, reserve=f"(3.2 - 0.4 * F2 * t / {years})") | {
        "constants": {"t": 1.0},
        "evidence": [{"name": "test", "measured": "R", "values": [0.97, 1.04], "std": 0.1}],
        "service_life": {"time": "t", "years": years, "yearly": ["F0"]},
    }


def field(scale: int) -> dict:
    points = "".join(f"{n + 1},{n / 5 / scale}\n" for n in range(50 * scale))
    table = {"correlation": "exponential", "length": 2.0, "points": f"label,x\n{points}"}
    return {
        "variables": loaded(1)["variables"][1:],
        "fields": [STRENGTH | table],
        "limit_state": {"expression": "2.2 * mean(R) - F0"},
        "method": {"max_calls": 30},
    }


STUDIES = {
    "5 variables": lambda scale: loaded(5 * scale - 1),
    "2 limit states": limit_states,
    "1 design variable": design,
    "10 years": service_life,
    "50 points of a field": field,
    "10⁴ rows of a solver": lambda scale: mesh_study(10**4 * scale) | {"method": {"max_calls": 6}},
    "10⁴ calls of mc": lambda scale: by_method(name="mc", max_calls=10**4 * scale, tolerance=0.002),
    "50 calls of akmcs": lambda scale: by_method(
        name="akmcs", pool=10**5 * scale, initial=45 * scale, max_calls=50 * scale
    ),
}
OTHERS = "100 rows to import, 10³ values to fit, 10⁴ shells"


def write(subject: str, scale: int, folder: Path) -> None:
    if subject in STUDIES:
        study = STUDIES[subject](scale)
        study["method"] = study.get("method", {}) | {"seed": 1}
        (folder / "study.toml").write_text(dump_toml(study), encoding="utf-8")
        return
    rows = (f"x{n},lognormal,{10 + n},0.1\n" for n in range(100 * scale))
    (folder / "variables.csv").write_text("name,distribution,mean,cov\n" + "".join(rows))
    values = np.random.default_rng(1).gumbel(10, 2, 1000 * scale)
    np.savetxt(folder / "values.csv", values, "%.4f", header="load", comments="")
    (folder / "torus.inp").write_text(torus(50 * scale, 200))


def torus(*counts: int) -> str:
    """A deck of shells, so many round it and across it."""
    places = np.indices(counts).reshape(2, -1)
    round_it, across = 2 * np.pi * places / np.array(counts)[:, None]
    radius = 3 + np.cos(across)
    points = np.column_stack([radius * np.cos(round_it), radius * np.sin(round_it), np.sin(across)])
    corners = (places.T + step for step in ((0, 0), (1, 0), (1, 1), (0, 1)))
    cells = 1 + np.column_stack([np.ravel_multi_index(c.T, counts, "wrap") for c in corners])
    nodes, shells = (
        [", ".join(map(str, [n, *row])) for n, row in enumerate(table.tolist(), 1)]
        for table in (points.round(6), cells)
    )
    return "\n".join(["*NODE", *nodes, "*ELEMENT, TYPE=S4", *shells])
