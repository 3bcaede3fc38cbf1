"""How long the command line takes to answer: python -m benchmarks.start_up"""

import compileall
import statistics
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
REPEATS = 9
COMMANDS = (
    "--help",
    "check projects/cantilever_tube.toml",
    "check projects/calculix_beam/beam.toml",
)


def seconds(arguments: str) -> float:
    start = time.perf_counter()
    command = [sys.executable, "-m", "akstudio", *arguments.split()]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    compileall.compile_dir(ROOT / "akstudio", quiet=1)  # as an installation does
    print(f"| Command | Median of {REPEATS} |\n| --- | --- |")
    for arguments in COMMANDS:
        median = statistics.median(seconds(arguments) for _ in range(REPEATS))
        print(f"| `akstudio {arguments}` | {median:.2f} s |")
