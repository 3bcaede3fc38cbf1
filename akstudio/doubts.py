"""Every doubt that AK Studio can have about a study or a run, and what each one does.

One rule sorts them. What could mean two things is refused, with the choices. What could make Pf
wrong withholds the verdict. Only what cannot change Pf, the verdict or the design is a note.
`Result` applies the rule, and docs/doubts.md is written from the table.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, StrEnum

from akstudio.errors import InputError


class Effect(StrEnum):
    """What a doubt does, the gravest first."""

    REFUSES = "refuses"  # nothing runs until the user has said what is meant
    FAILS_CALL = "fails_call"  # the call is a solver error, and its values are not used
    STOPS = "stops"  # the run has not converged
    QUALIFIES = "qualifies"  # the method has ended as published, but its verdict is provisional
    NOTES = "notes"


REFUSES, FAILS_CALL, STOPS, QUALIFIES, NOTES = Effect


class Doubt(Enum):
    """A kind of doubt, with its effect and its description. Projects store it by its name."""

    DECIMAL_COMMA = REFUSES, "A comma may be a decimal one, as in `min(a, 1,1*F)`"
    UNCLEAR_CELL = REFUSES, "A cell in a table of variables can be read in two ways"
    OTHER_UNIT = REFUSES, "Results are headed with another unit than the study's"
    DECK_CHANGED = REFUSES, "A deck has changed since its template was made"
    COARSE_FORMAT = REFUSES, "A placeholder's format rounds its value enough to matter"

    UNCLEAR_SUFFIX = FAILS_CALL, "Letters after a number may be a scale, as in `900m`"
    OTHER_LABELS = FAILS_CALL, "Two tables in one formula have different labels"
    GAVE_UP = FAILS_CALL, "The solver says that it gave up"
    OTHER_FORM = FAILS_CALL, "A call lacks the closing line or the headings of the first calls"

    UNFINISHED = STOPS, "The run ended before its stop rule held"
    CONTRADICTED = STOPS, "Sampling the formula or the workbook itself gives another Pf"
    FAILED_VERIFICATION = STOPS, "Verify finds the surrogate wrong more often than chance allows"
    RUNS_DISAGREE = STOPS, "Another converged run of the same study found another Pf"
    UNREPEATABLE = STOPS, "The solver gives two answers at one point"
    OUTLIER = STOPS, "All the other calls contradict one"
    NEVER_READ = STOPS, "An output that g uses was its default in every call"
    NEVER_SEARCHED = STOPS, "A message is looked for in a file that no call wrote"
    DOUBTFUL_CALL = STOPS, "An earlier version doubted a call's value, and used it"
    DECK_DIFFERS = STOPS, "A template differs from its deck, and the study does not say which holds"
    DECK_SYNTAX = STOPS, "A placeholder breaks a card's columns, or is not taken for one"
    CONSTANT_G = STOPS, "A solver or a function gave the same g at every call"
    UNPROBED = STOPS, "Solver errors kept calls from inputs along which a failure mode may hide"
    HIDDEN_BOUNDARY = STOPS, "g has no slope where it fails, or spans too many powers of ten"
    SAFE_BEYOND = STOPS, "Beside a random field, the model is safe again deep in failure"
    UNSOLVED_REGION = STOPS, "Over a tenth of Pf lies where there is no value"
    LONE_FAILURE = STOPS, "An error that counts as failure lies among good calls, and is not in Pf"
    HELD_PARAMETERS = STOPS, "A conditional variable's parameters are too often out of range"
    NEARER_FAILURE = STOPS, "FORM met failure nearer than its design point"
    UNEXPLAINED = STOPS, "The model cannot explain a piece of evidence"
    UNPROVEN_DESIGN = STOPS, "A design is not shown to meet its targets, or to be the cheapest"

    UNTRIED = QUALIFIES, "A paper's method has made no trial of its surrogate on the model"
    EARLY_STOP = QUALIFIES, "The stop rule of `complement` may have held too soon"
    FIRST_ORDER = QUALIFIES, "FORM sees one design point, and cannot know its own error"

    ERRORS_ALLOWED_FOR = NOTES, "Some calls have no value, and the interval allows for that"
    MISREPORTED = NOTES, "A call lies on the wrong side of the edge of collapse, and is outvoted"
    SCATTER = NOTES, "g scatters from call to call, and the interval allows for that"
    IRREGULAR = (
        NOTES,
        "An output jumps, is cut off or comes in steps, and Pf allows for that",
    )
    NO_FAILURE = NOTES, "No failure was found, so there is only a bound"
    FAILS_AT_MEANS = NOTES, "The design fails at its means"
    UNUSED = NOTES, "A variable, an output, a file or a setting has no effect"
    EDITED_TEMPLATE = NOTES, "A template has the user's own edits, or a model holds other means"
    OLDER_FILE = NOTES, "A run goes on with its own copy of a file that has changed since"
    UNWRITABLE_TAIL = NOTES, "Values far in the tails do not fit a placeholder"
    BEYOND_TABLE = NOTES, "Part of Pf lies where a tabulated law goes on beyond its points"
    COARSE_FIELD = NOTES, "A field's points lie a correlation length or more apart"
    STAND_IN = NOTES, "A variable has no mean, or cannot take it, so another value is used"
    POOL = NOTES, "Pf was counted on another pool than was asked for"
    LEFT_OUT = NOTES, "The user left a call out"
    NOT_REUSED = NOTES, "Some earlier calls were not reused"
    RECORDED = NOTES, "An earlier version recorded a warning with its result"

    def __init__(self, effect: Effect, description: str) -> None:
        self.effect, self.description = effect, description

    def __call__(self, text: str) -> "Caution":
        return Caution(self, text)


@dataclass(frozen=True)
class Caution:
    """A doubt that has arisen. Its text says what was seen, and how to settle it."""

    doubt: Doubt
    text: str

    def __str__(self) -> str:
        return self.text

    @property
    def withholds_verdict(self) -> bool:
        return self.doubt.effect is not NOTES

    @property
    def prevents_convergence(self) -> bool:
        return self.doubt.effect not in (QUALIFIES, NOTES)


def gravest_first(cautions: Iterable[Caution]) -> tuple[Caution, ...]:
    """The cautions without repeats, by their effects. A cause goes before "it did not converge"."""

    def rank(caution: Caution) -> tuple[int, bool]:
        return list(Effect).index(caution.doubt.effect), caution.doubt is Doubt.UNFINISHED

    return tuple(sorted(dict.fromkeys(cautions), key=rank))


@dataclass(frozen=True)
class Choice:
    """One reading of an ambiguous input: `new` in place of the text `old` would settle it."""

    label: str
    old: str
    new: str
    cell: tuple[int, int] | None = None  # the row and column of `old`, in a table


class Ambiguity(InputError):
    """An input that could mean two things. Its cause names the choices, which a window offers."""

    def __init__(self, doubt: Doubt, place: str, cause: str, *choices: Choice) -> None:
        InputError.__init__(self, place, cause)
        self.doubt, self.choices = doubt, choices
