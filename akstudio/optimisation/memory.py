"""What a search for a design remembers from one step to the next."""

from dataclasses import dataclass, field

from akstudio.arrays import Plain
from akstudio.learning.memory import MemoryForm


@dataclass
class SearchMemory:
    design: list[float] | None = None
    is_feasible: bool = True
    models: dict[str, Plain] = field(default_factory=dict)  # `auto`'s memory, by limit state
    allowances: dict[str, float] = field(default_factory=dict)  # by which Pf is kept below target
    searches: int = 0  # iterations since the last analysis
    explorations: int = 0  # calls at designs other than the best
    analyses: int = 0
    analysis: Plain | None = None  # its memory, while the design is being analysed
    analysed: list[float] | None = None  # the last design that was
    is_reaffirmed: bool = False  # the search came back to the design that it had analysed before
    active: list[str] = field(default_factory=list)  # what held that design back
    slopes: dict[str, float] = field(default_factory=dict)  # of ln Pf, by a single design variable


MEMORY = MemoryForm(SearchMemory)
