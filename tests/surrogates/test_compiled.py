import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from scipy.stats import norm

import akstudio

RUN = """
import akstudio
import akstudio.surrogates.compiled_hermite
x = {"name": "x", "distribution": "gaussian", "mean": 0, "std": 1}
study = {"variables": [x], "limit_state": {"expression": "2 - x"}}
print(akstudio.__file__, akstudio.run(study, method="akmcs", pool=50_000, seed=1).pf, sep="\\n")
"""


def test_a_run_needs_no_folder_for_compiled_code(tmp_path):
    without_caches = shutil.ignore_patterns("*.nbi", "*.nbc")
    copy = shutil.copytree(akstudio.__path__[0], tmp_path / "akstudio", ignore=without_caches)
    shutil.rmtree(copy / "surrogates" / "__pycache__", ignore_errors=True)
    # A file in a folder's place cannot be written into, even by root.
    (blocked := copy / "surrogates" / "__pycache__").touch()
    homes = dict.fromkeys(
        ["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA", "NUMBA_CACHE_DIR"], str(blocked)
    )
    done = subprocess.run(
        [sys.executable, "-c", RUN],
        cwd=tmp_path,
        env=os.environ | homes,
        capture_output=True,
        text=True,
    )
    assert not done.stderr
    source, pf = done.stdout.splitlines()
    assert Path(source).resolve().is_relative_to(tmp_path.resolve())
    assert float(pf) == pytest.approx(norm.sf(2), rel=0.05)
