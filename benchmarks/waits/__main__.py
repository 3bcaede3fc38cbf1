"""Times each feature at a usual size and at ten times that, in CPU seconds. It needs POSIX.

A wait is flagged if it stalls the window for over 100 ms, or if it takes over 1 s without showing
progress and a way to cancel.
"""

import argparse
import compileall
import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.waits import inputs

ROOT = Path(__file__).parents[2]
SCALES = 1, 10
LONGEST_WAIT, LONGEST_STALL = 1.0, 0.1
AFTER_A_RUN = "show", "export calls.csv", "export calls.xlsx", "export copy.h5"
REPORTS = "report a.pdf", "report a.html", "report a.docx"


class Wait(NamedTuple):
    name: str
    seconds: float
    stall: float = 0.0
    can_cancel: bool = False

    @property
    def is_flagged(self) -> bool:
        is_long = self.seconds > LONGEST_WAIT and self.name != "test run"  # which calls a solver
        return self.stall > LONGEST_STALL or (is_long and not self.can_cancel)

    def __str__(self) -> str:
        stall = f" ({1000 * self.stall:.0f} ms)" if self.stall else ""
        return f"{self.seconds:.2f}{stall}{' ⚑' * self.is_flagged}"


def python(folder: Path, *arguments: str) -> tuple[float, str]:
    """The CPU time of a fresh process, with that of its solvers, and what it printed."""
    paths = os.pathsep.join([str(ROOT), *sys.path])
    environment = os.environ | {"AKSTUDIO_DATA": str(folder / "data"), "PYTHONPATH": paths}
    before, command = os.times(), [sys.executable, *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode in (0, 3), done.stderr  # 3 is a run that has not converged
    return sum(os.times()[2:4]) - sum(before[2:4]), done.stdout


def verb_for(study: Path) -> str:
    return "design" if "[design]" in study.read_text(encoding="utf-8") else "run"


def command_line(folder: Path) -> Iterator[Wait]:
    commands = {"--help": "--help", "variables": "variables variables.csv"}
    if (study := folder / "study.toml").exists():
        commands = {"check": "check study.toml", "run": f"{verb_for(study)} study.toml --out p.h5"}
        for verb, *out in map(str.split, AFTER_A_RUN + REPORTS):
            commands[" ".join([verb, *out])] = " ".join([verb, "p.h5", *out])
    for name, command in commands.items():
        seconds, _ = python(folder, "-m", "akstudio", *command.split())
        yield Wait(name, seconds, can_cancel=name == "run")


def api(folder: Path) -> Iterator[Wait]:
    """The imports are a part of each wait. Ctrl-C ends a run."""
    if (study := folder / "study.toml").exists():
        calls = {"run": f"{verb_for(study)}('study.toml', out='api.h5')", "show": "show('api.h5')"}
        for name, call in calls.items():
            seconds, _ = python(folder, "-c", f"import akstudio; akstudio.{call}")
            yield Wait(name, seconds, can_cancel=name == "run")


def window(folder: Path) -> Iterator[Wait]:
    _, printed = python(folder, "-m", "benchmarks.waits.window")
    return (Wait(*json.loads(line)) for line in printed.splitlines())


def main() -> None:
    routes = {"cli": command_line, "api": api, "window": window}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the subjects that hold one of these")
    parser.add_argument("--routes", nargs="+", choices=routes, default=routes)
    parser.add_argument("--scales", nargs="+", type=int, default=SCALES)
    arguments = parser.parse_args()
    for package in ("akstudio", "ui"):
        compileall.compile_dir(ROOT / package, quiet=1)  # as an installation does
    sizes = " | ".join(f"× {scale}" for scale in arguments.scales)
    print(f"| Subject | Route | Wait | {sizes} |\n{'| --- ' * (3 + len(arguments.scales))}|")
    for subject in (*inputs.STUDIES, inputs.OTHERS):
        if not any(word in subject for word in arguments.words or [""]):
            continue
        found = defaultdict(lambda: defaultdict(list))
        for scale in arguments.scales:
            with tempfile.TemporaryDirectory() as folder:
                inputs.write(subject, scale, Path(folder))
                for route in arguments.routes:
                    for wait in routes[route](Path(folder)):
                        found[route, wait.name][scale].append(wait)
        for (route, name), waits in found.items():
            worst = (max(w, key=lambda e: (e.is_flagged, e.seconds)) for w in waits.values())
            print(f"| {subject} | {route} | {name} | {' | '.join(map(str, worst))} |", flush=True)


if __name__ == "__main__":
    main()
