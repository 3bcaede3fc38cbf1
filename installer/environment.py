"""A checkout's own Python environment, made on first use. Needs only the standard library."""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import venv
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path
from threading import Thread

from akstudio.cli import desktop

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if sys.platform == "win32" else "bin")
LOCK_FILE = ROOT / "installer" / "requirements.lock"

_PYTHON = PROGRAMS / ("python.exe" if sys.platform == "win32" else "python")
_LIBRARIES = ENVIRONMENT / ("Lib" if sys.platform == "win32" else "lib")
_STAMP = ENVIRONMENT / "installed.txt"  # a fingerprint, and then the extras
_NEVER_IMPORTED = r"site-packages.*\W(tests|mypyc?)\W"  # over a quarter of the libraries' source


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def enter_environment(
    extras: Sequence[str] = (), meanwhile: Callable[[], object] | None = None
) -> None:
    """Returns only inside the environment, up to date. Elsewhere it restarts the program there.

    If libraries must be installed, which keeps only one core busy, `meanwhile` runs beside that.
    """
    try:
        _prepare(set(extras), meanwhile)
    except KeyboardInterrupt:
        say("Interrupted. The set-up goes on from here next time.")
        sys.exit(130)
    except OSError as error:
        sys.exit(f"The environment in {ENVIRONMENT} could not be set up: {error}")
    if _is_inside():
        return
    command = [str(_PYTHON), *sys.orig_argv[1:]]
    if sys.platform == "win32":
        # There, exec returns to the prompt at once; and Ctrl-C reaches the child by itself.
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)


def provide(packages: Sequence[desktop.SystemPackage]) -> bool:
    """Installs those that are missing if we are root, or else says how. True if all are there."""
    absent = desktop.missing(packages)
    command = desktop.install_command(absent)
    if absent and command and sys.platform == "linux" and os.geteuid() == 0:
        _install_system(command)
        absent = desktop.missing(packages)
    if absent:
        say(desktop.install_advice(absent))
    return not absent


def _install_system(command: list[str]) -> None:
    say(f"Installing system packages: {' '.join(command)}")
    if command[0] == "apt-get":
        _run(["apt-get", "update", "-qq"])
        command = [*command, "-qq", "--no-install-recommends"]
    _run(command, DEBIAN_FRONTEND="noninteractive")


def _is_inside() -> bool:
    return Path(sys.prefix).resolve() == ENVIRONMENT.resolve()


def _prepare(extras: set[str], meanwhile: Callable[[], object] | None) -> None:
    recipe = (ROOT / "pyproject.toml").read_bytes() + LOCK_FILE.read_bytes() + os.fsencode(ROOT)
    fingerprint = hashlib.sha256(recipe).hexdigest()
    usable = _STAMP.exists() and _PYTHON.exists()
    stamp = _STAMP.read_text().split() if usable else []
    if stamp[:1] == [fingerprint] and extras <= set(stamp):
        return
    say(f"Setting up AK Studio's own environment in {ENVIRONMENT}. This takes a few minutes, once.")
    if not usable and not _is_inside():
        _create()
    wanted = sorted(extras.union(stamp[1:]))
    (beside := Thread(target=meanwhile)).start()
    _install_project(wanted)
    # On every core, where pip would use one.
    compile_all = [str(_PYTHON), "-m", "compileall", "-qq", "-j0", "-x", _NEVER_IMPORTED]
    _run([*compile_all, "akstudio", "ui", str(_LIBRARIES)], silent=True)
    beside.join()
    _STAMP.write_text(" ".join([fingerprint, *wanted]))


def _create() -> None:
    # Debian ships this part of the standard library apart.
    if find_spec("ensurepip") is None and shutil.which("apt-get"):
        command = ["apt-get", "install", "-y", "python{}.{}-venv".format(*sys.version_info)]
        if sys.platform == "win32" or os.geteuid() != 0:
            sys.exit(
                f"Python's venv module is missing. Install it with:\n  sudo {' '.join(command)}"
            )
        _install_system(command)
    venv.create(ENVIRONMENT, clear=True, symlinks=sys.platform != "win32")
    if not _run([str(_PYTHON), "-m", "ensurepip", "--default-pip"], silent=True):
        sys.exit("pip could not be put into the environment: this Python has no ensurepip.")


def _install_project(extras: Sequence[str]) -> None:
    project = f".[{','.join(extras)}]" if extras else "."
    pip = [str(_PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    pip += ["--only-binary=:all:", "--no-compile", "--editable", project]
    if _run([*pip, "--constraint", str(LOCK_FILE)]):
        return
    say("The locked versions cannot be had here. Trying the newest ones that fit.")
    if not _run(pip):
        sys.exit("The libraries could not be installed. Check the network, then try again.")


def _run(command: Sequence[str], *, silent: bool = False, **variables: str) -> bool:
    # Standard output belongs to the command that the user asked for.
    output = subprocess.DEVNULL if silent else sys.stderr
    environment = os.environ | variables
    done = subprocess.run(
        command, cwd=ROOT, env=environment, stdin=subprocess.DEVNULL, stdout=output
    )
    return done.returncode == 0
