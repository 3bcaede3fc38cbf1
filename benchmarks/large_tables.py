"""Memory and time with 200 calls of six tables of 10⁵ rows, and with ten runs of a 50 MB deck.

Each step is the command that a user would type, in a process of its own. Linux and macOS only.
"""

import os
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

from akstudio.project.file.project_file import ProjectFile
from akstudio.study.file.toml import dump_toml

VARIABLES = "".join(
    f'[[variables]]\nname = "{name}"\ndistribution = "gaussian"\nmean = {mean}\nstd = 1.0\n'
    for name, mean in (("R", 5.0), ("S", 2.0))
)
DECK = f"""{VARIABLES}
[limit_state]
expression = "R - load"
[solver]
command = ["head", "-1", "deck"]
[[solver.templates]]
source = "deck.in"
target = "deck"
[[solver.outputs]]
name = "load"
after = "load ="
"""


def mesh_study(rows: int) -> dict:
    """A study whose solver prints six tables of so many rows."""
    names = [f"s{n}" for n in range(1, 7)]
    row = f'printf "%8d{" %13.6E" * 6}\\n", row, s, 2*s, 3*s, 4*s, 5*s, 6*s'
    loop = f"for (row = 1; row <= {rows}; row++) {{ s = S * row / {10 * rows}; {row} }}"
    outputs = [
        {"name": name, "after": "stresses", "line": 1, "field": field, "rows": "all"}
        for field, name in enumerate(names, 2)
    ]
    command = ["awk", "-v", "S={{S}}", f'BEGIN {{ print "stresses"; {loop} }}']
    return tomllib.loads(VARIABLES) | {
        "limit_state": {"expression": f"R - max(sqrt({'**2 + '.join(names)}**2))"},
        "solver": {"command": command, "outputs": outputs},
    }


def measure(label: str, folder: Path, *arguments: str) -> None:
    start = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *arguments], cwd=folder, stdout=subprocess.DEVNULL
    ) as process:
        usage = os.wait4(process.pid, 0)[2]
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    size = sum(path.stat().st_size for path in folder.glob("*.h5"))
    figures = f"{time.perf_counter() - start:.1f} s | {peak / 1e6:,.0f} MB | {size / 1e6:,.0f} MB"
    print(f"| {label} | {figures} |", flush=True)


def akstudio(label: str, folder: Path, command: str) -> None:
    measure(label, folder, "-m", "akstudio", *command.split())


def save_with_every_table_loaded() -> None:
    """The most that a surrogate can make a resumed run hold, apart from its own model."""
    with ProjectFile(Path("mesh.h5")) as file:
        project = file.load()
        held = [table.values for table in project.runs[-1].calls.every_table()]
        file.save(project)
    assert len(held) == 1200


def tables(folder: Path) -> None:
    (folder / "mesh.toml").write_text(dump_toml(mesh_study(100_000)))
    akstudio("A run of 195 calls", folder, "run mesh.toml --method mc --seed 1 --set max_calls=195")
    akstudio("Resuming it, to 200 calls", folder, "resume mesh.h5 --set max_calls=200")
    measure("Loading every table, and saving", folder, __file__, "--load")
    akstudio("Showing it", folder, "show mesh.h5")
    akstudio("A run that reuses them", folder, "run mesh.toml --method akmcs --seed 1")


def decks(folder: Path) -> None:
    (folder / "deck.toml").write_text(DECK)
    node = "       1, 1.234567E+00, 2.345678E+01,-3.456789E-02\n"
    with (folder / "deck.in").open("w") as deck:
        deck.writelines(["load = {{S}}\n", *[node] * 1_000_000])
    command = [sys.executable, "-m", "akstudio", "run", "deck.toml", "--method", "form"]
    for _ in range(9):
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    akstudio("The tenth run of a 50 MB deck", folder, "run deck.toml --method form")
    akstudio("Showing it", folder, "show deck.h5")


def main() -> None:
    print("| Step | Wall time | Peak memory | Project |\n| --- | --- | --- | --- |")
    for case in (tables, decks):
        with tempfile.TemporaryDirectory() as folder:
            case(Path(folder))


if __name__ == "__main__":
    save_with_every_table_loaded() if "--load" in sys.argv else main()
