"""`auto` with its defaults on every problem, against the reference Pf.

Finished runs are kept in a results file, so the table can be made in parts.
"""

import argparse
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, geometric_mean, median

from akstudio.execution.runner import drive
from akstudio.execution.runs import new_run
from akstudio.study.limit_state.expression import expression_of
from benchmarks.suite import REFERENCES, load_problem, measured_once

RESULTS = Path(__file__).parents[1] / "build" / "auto.jsonl"
SLOWEST = ("rastrigin", "rp63", "rp77", "oscillator_2dof_fs27p5")  # three seeds each
PAPERS_BEST = {
    "sine_q20": 29.4,
    "sine_q16": 26.7,
    "four_branch_k3_m6": 55.2,
    "four_branch_k4_m7": 53.7,
    "cubic": 13.0,
    "oscillator": 43.1,
    "tube_sy220": 41.4,
    "tube_sy210": 83.6,
    "rastrigin": 312.4,
}


@dataclass(frozen=True)
class Case:
    problem: str
    black_box: bool = False
    batch: int | None = None

    @property
    def label(self) -> str:
        return self.problem + ", black box" * self.black_box + ", batches of 4" * bool(self.batch)

    @property
    def seeds(self) -> range:
        return range(1, 4 if self.problem in SLOWEST else 11)


def is_system(problem: str) -> bool:
    return len(expression_of(load_problem(problem)).modes.names) > 1


def measure(case: Case, seed: int) -> dict:
    settings = {"name": "auto", "seed": seed, "split_modes": not case.black_box}
    study = load_problem(case.problem)
    started = time.process_time()
    run = drive(new_run(study, settings | {"batch": case.batch}))
    reference = REFERENCES[case.problem]["pf"]
    low, high = run.estimate.interval or (0, 0)
    return {
        "calls": run.paid_calls,
        "iterations": len(run.history) - 1,
        "error": (run.estimate.pf or 0) / reference - 1,
        "held": low <= reference <= high,
        "converged": run.converged,
        "seconds": time.process_time() - started,
    }


def mean_of(name: str, runs: list[dict]) -> float:
    return fmean(run[name] for run in runs)


def line(case: Case, runs: list[dict]) -> str:
    errors = [abs(run["error"]) for run in runs]
    cells = (
        case.label,
        REFERENCES[case.problem]["dim"],
        f"{REFERENCES[case.problem]['pf']:.1e}",
        f"{mean_of('calls', runs):.1f}",
        f"{mean_of('iterations', runs):.1f}",
        f"{median(errors):.1%}",
        f"{max(errors):.1%}",
        *(f"{sum(run[name] for run in runs)}/{len(runs)}" for name in ("held", "converged")),
        f"{median(run['seconds'] for run in runs):.1f}",
    )
    return f"| {' | '.join(map(str, cells))} |"


def overall(results: dict[Case, list[dict]]) -> dict[str, str]:
    single = {case: runs for case, runs in results.items() if not case.batch}
    every = [run for runs in single.values() for run in runs]
    wrong = sum(run["converged"] and abs(run["error"]) > 0.1 for run in every)
    defaults = {case.problem: runs for case, runs in single.items() if not case.black_box}
    modest = [runs for name, runs in defaults.items() if REFERENCES[name]["dim"] <= 20]
    converging = sum(all(run["converged"] for run in runs) for runs in modest)
    boxed = {name: results[Case(name, is_system(name))] for name in PAPERS_BEST}
    ratio = geometric_mean(mean_of("calls", boxed[name]) / PAPERS_BEST[name] for name in boxed)
    smooth = [
        runs
        for name, runs in defaults.items()
        if "smooth" in REFERENCES[name]["traits"] and REFERENCES[name]["dim"] <= 10
    ]
    calls, seconds = (
        [median(run[name] for run in runs) for runs in smooth] for name in ("calls", "seconds")
    )
    more_calls, fewer_iterations = (
        geometric_mean(
            mean_of(name, runs) / mean_of(name, boxed[case.problem])
            for case, runs in results.items()
            if case.batch
        )
        for name in ("calls", "iterations")
    )
    return {
        "Converged, and more than 10% off": f"{wrong} in {len(every)}",
        "The interval holds the reference": f"{mean_of('held', every):.1%}",
        "Problems of up to 20 variables on which every seed converges": (
            f"{converging} of {len(modest)}"
        ),
        "Calls as a black box over the papers' best, geometric mean": f"{ratio:.2f}",
        "Smooth problems of up to 10 variables, median": (
            f"{median(calls):.0f} calls, {median(seconds):.1f} s"
        ),
        "Batches of 4, on the papers' problems": (
            f"{more_calls:.2f} times the calls, {fewer_iterations:.2f} times the iterations"
        ),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the rows that hold one of these")
    parser.add_argument("--results", type=Path, default=RESULTS, help="delete it to start afresh")
    arguments = parser.parse_args()

    cases = [Case(name) for name in REFERENCES]
    cases += [Case(name, black_box=True) for name in REFERENCES if is_system(name)]
    cases += [Case(name, is_system(name), batch=4) for name in PAPERS_BEST]
    print(
        "| Problem | Variables | Pf | Calls | Iterations | Median error | Worst error "
        "| Interval holds | Converged | CPU s |\n" + "| --- " * 10 + "|"
    )
    results = {}
    for case in cases:
        if not any(word in case.label for word in arguments.words or [""]):
            continue
        results[case] = [
            measured_once(arguments.results, f"{case.label}, seed {seed}", measure, case, seed)
            for seed in case.seeds
        ]
        print(line(case, results[case]), flush=True)
    if not arguments.words:
        print("\n| Over all runs | |\n| --- | --- |")
        for row in overall(results).items():
            print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
