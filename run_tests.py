"""Sets up all that the checks need, and runs them. With arguments, runs only pytest, on those."""

import compileall
import os
import subprocess
import sys

from akstudio.cli.desktop import QT_PACKAGES, X11_PACKAGES, SystemPackage
from installer.environment import PROGRAMS, ROOT, enter_environment, provide, say
from installer.slurm import unpack_slurm

SYSTEM_PACKAGES = (
    *QT_PACKAGES,
    *X11_PACKAGES,
    SystemPackage("ccx", "calculix-ccx", "CalculiX"),
    SystemPackage("ngspice", "ngspice", "ngspice"),
    SystemPackage("makensis", "nsis", "mingw32-nsis"),
)
# Each worker takes one long stretch of the tests, so a module's fixtures are seldom made twice.
IN_PARALLEL = ("--numprocesses=auto", "--maxprocesses=8", "--dist=worksteal")
STATIC_CHECKS = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])


def provide_programs() -> bool:
    if is_provided := provide(SYSTEM_PACKAGES):
        unpack_slurm()
    return is_provided


def run_checks(pytest_arguments: list[str]) -> int:
    enter_environment(["cluster", "test"], meanwhile=provide_programs)
    if not provide_programs():
        return 1
    # Where Python may write no bytecode, each process that a test starts would compile it anew.
    for folder in ("akstudio", "ui"):
        compileall.compile_dir(ROOT / folder, quiet=2)
    # The test workers fill the cores already.
    defaults = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "QT_QPA_PLATFORM": "offscreen"}
    path = os.pathsep.join([str(PROGRAMS), *os.get_exec_path()])
    environment = {**defaults, **os.environ, "PATH": path}

    def start(program: str, *arguments: str) -> subprocess.Popen[bytes]:
        say(f"$ {' '.join([program, *arguments])}")
        return subprocess.Popen([PROGRAMS / program, *arguments], cwd=ROOT, env=environment)

    with start("pytest", *IN_PARALLEL, *pytest_arguments) as tests:
        # The static checks take their turns in the time that the tests spend waiting.
        if sys.platform != "win32":
            os.nice(19)
        checks = () if pytest_arguments else STATIC_CHECKS
        failed = [check[0] for check in checks if start(*check).wait()]
    if tests.returncode:
        failed.append("pytest")
    if failed:
        say(f"Failed: {', '.join(failed)}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(run_checks(sys.argv[1:]))
