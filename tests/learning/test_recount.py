from dataclasses import replace

import pytest

from akstudio.execution.control import Control
from akstudio.execution.runner import drive
from akstudio.execution.runs import new_run
from akstudio.learning import recount
from akstudio.study.file.study_file import study_from_data

VARIABLES = [{"name": name, "distribution": "gaussian", "mean": 0, "std": 1} for name in "ab"]
WAVY = {"expression": "2.2 - b + 0.6 * sin(1.7 * a)"}
SETTINGS = {"name": "akmcs", "seed": 1, "pool": 300_000}
ONE = {"limit_state": WAVY}
TWO = {"limit_states": [WAVY | {"name": "wavy"}, {"name": "plane", "expression": "4 - a"}]}


def stopped_and_cut_short(limit_states):
    run = new_run(study_from_data({"variables": VARIABLES, **limit_states}), SETTINGS)
    control = Control()

    def stop_in_time(snapshot):
        if len(snapshot.run.history) == 4:
            control.stop()

    stopped = drive(run, control=control, publish=stop_in_time)
    budget = {"max_calls": stopped.history[-1].calls}
    return stopped, drive(replace(run, settings={**run.settings, **budget}))


@pytest.mark.parametrize("limit_states", [ONE, TWO])
def test_a_stopped_run_is_counted_on_the_whole_pool(limit_states):
    stopped, cut_short = stopped_and_cut_short(limit_states)
    assert stopped.result.status == "stopped"
    assert stopped.history[-1].estimate != stopped.estimate == cut_short.estimate
    assert stopped.limit_states[0].estimate == cut_short.limit_states[0].estimate


def test_a_count_that_would_delay_the_stop_is_given_up_with_a_warning(monkeypatch):
    monkeypatch.setattr(recount, "PATIENCE", -1)
    stopped, _ = stopped_and_cut_short(ONE)
    assert stopped.estimate == stopped.history[-1].estimate
    assert recount.SCREENED in stopped.result.warnings
