import subprocess
import sys

SCRIPT = """
import gc, sys
from akstudio_ui.responsiveness import load_engine

assert "numba" not in sys.modules
load_engine()
from akstudio.surrogates.compiled import correlate

assert len(correlate.signatures) == 1 and gc.isenabled()
import akstudio

variable = {"name": "x", "distribution": "gaussian", "mean": 0, "std": 1}
study = {"variables": [variable], "limit_state": {"expression": "2 - x"}}
print(akstudio.run(study, seed=1).status, len(correlate.signatures))
"""


def test_what_is_loaded_ahead_is_what_a_run_uses():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.stdout.split() == ["converged", "1"], done.stderr
