"""What passes between the search and the analysis of its design, so that neither starts afresh."""

import numpy as np

from akstudio.arrays import Array
from akstudio.learning import joint
from akstudio.learning.memory import Memory
from akstudio.learning.methods.auto import memory as auto
from akstudio.learning.methods.auto.method import AUTO
from akstudio.learning.methods.auto.track_record import TrackRecord
from akstudio.learning.methods.auto.trial import Trial
from akstudio.optimisation.memory import SearchMemory
from akstudio.optimisation.optimiser import Candidate
from akstudio.records.run import Run

_SAME_DESIGN = 0.02  # in unit coordinates: the trial of so near a design stands
_ACTIVE = 0.1  # a reserve in ln Pf
_NUDGE = 1e-4


def begin_analysis(memory: SearchMemory, best: Candidate, run: Run) -> None:
    problem, design = best.local.site.problem, np.array(memory.design)
    last = np.array(memory.analysed or design)
    has_moved = np.abs(problem.to_unit(design) - problem.to_unit(last)).max() > _SAME_DESIGN
    analysis = joint.JointMemory(settings_changes=len(run.earlier_settings))
    for name, stored in memory.models.items() if run.method == AUTO.name else ():
        models: auto.AutoMemory = auto.MEMORY.load(stored).method
        # Surprises at other designs say nothing of how rough g is at this one.
        models.track_record = TrackRecord(errors=models.track_record.errors)
        models.trial = Trial() if has_moved else models.trial
        analysis.parts[name] = joint.PartMemory(auto.MEMORY.dump(Memory(models)))
    memory.analysis, memory.analysed = joint.MEMORY.dump(Memory(analysis)), memory.design
    memory.is_reaffirmed = memory.analyses > 0 and not has_moved
    memory.analyses, memory.searches = memory.analyses + 1, 0

    step = _NUDGE * (problem.upper - problem.lower)
    here, beside = best.local.reserves(np.array([design, design + step]))
    names = [tail.requirement.name for tail in best.local.tails]
    memory.active = [name for name, reserve in zip(names, here, strict=True) if reserve < _ACTIVE]
    if len(design) == 1 and not problem.catalogues:
        memory.slopes = dict(zip(names, ((here - beside) / step).tolist(), strict=True))


def end_analysis(memory: SearchMemory, run: Run) -> None:
    analysis: joint.JointMemory = joint.MEMORY.load(memory.analysis or {}).method
    if run.method == AUTO.name:
        memory.models = {name: analysis.parts[name].method for name in memory.models}
    memory.analysis = None


def likeliest_failure(best: Candidate) -> Array:
    """A point a little beyond the boundary of the requirement that has least reserve."""
    tail = min(best.local.tails, key=lambda t: (t.requirement.is_exact, t.quantile / t.depth))
    return 1.05 * tail.u[np.linalg.norm(tail.u, axis=1).argmin()]
