"""What a call that has ended comes to: its outputs, or the reason why it has none."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from akstudio.doubts import Caution, Doubt
from akstudio.models.executable.folders import STAGED_TIME
from akstudio.models.executable.kit import portable
from akstudio.models.executable.process import STDERR, STDOUT
from akstudio.models.outcome import CLOSING, Outcome, SolverError
from akstudio.models.readers.messages import (
    alarms_in,
    closing_words,
    is_log,
    line_saying,
    version_in,
    wording_of,
)
from akstudio.models.readers.output_file import OutputFile
from akstudio.models.readers.output_text import Blocks, OutputText, end_of
from akstudio.study.language.table_output import TableOutput
from akstudio.study.solver import Meaning, Message, OutputRule, SolverSpec

LOG_LENGTH = 6000  # characters that are kept of a failed call's log
SEARCHED = 4_000_000  # characters at the end of a log in which a solver would give up

_AFTER_A_TABLE = 1 << 16  # the same, in a file that is mostly a table
_MOST_LOGS = 20
GAVE_UP = (
    "It seems to have given up. Add these words to the solver's messages, to say whether they mean "
    "an error or collapse, or are harmless."
)
_NO_LIMIT = (
    "The solver carried the whole load, and so did not find the limit. Raise the load in its deck."
)
_VERDICTS = {
    Meaning.ERROR: "That means a solver error.",
    Meaning.COLLAPSE: "That means collapse.",
    Meaning.UNAVAILABLE: "That means that it is unavailable.",
}


def outcome_in(
    folder: Path, spec: SolverSpec, bad_ending: str = "", was_killed: bool = False
) -> Outcome:
    """The outcome of the call in this folder.

    `bad_ending` tells of an exit code or a timeout, and the solver's own messages outrank it.
    """
    lengths = _lengths_to_search(folder, spec)
    ends = {name: end_of(folder / name, length) for name, length in lengths.items()}
    logs = _Words(spec.messages, ends, lambda name: OutputText(folder / name))
    wordings = {
        name: wording_of(end) if (folder / name).stat().st_size < lengths[name] else ""
        for name, end in ends.items()
    }
    try:
        outcome = logs.failure(bad_ending, was_killed) or _good(folder, spec, logs.closing)
    except SolverError as error:
        outcome = Outcome((), cause=str(error))
    kept = str(folder) if outcome.failed or spec.keep_folders else ""
    log, version = log_of(folder, LOG_LENGTH), version_in(ends.values())
    return replace(outcome, log=log, folder=kept, wordings=wordings, version=version)


def failure_in(log: str, messages: Sequence[Message]) -> Outcome | None:
    """The solver error or the collapse that a model's only log tells of, if it does."""
    return _Words(messages, {STDOUT: log}, lambda _: [log]).failure()


def files_of(message: Message) -> list[str]:
    """The files in which a message is looked for, relative to the call's folder."""
    return [portable(message.file)] if message.file else [STDERR, STDOUT]


def log_of(folder: Path, length: int) -> str:
    """The end of what the solver printed, with its errors last."""
    ends = (end_of(folder / name, length).strip() for name in (STDOUT, STDERR))
    return "\n".join(filter(None, ends))[-length:]


def remarks_on(outcome: Outcome, spec: SolverSpec) -> Iterator[Caution]:
    for rule, value in zip(spec.outputs, outcome.values, strict=False):
        if is_default(value, rule):
            yield Doubt.NEVER_READ(
                f"'{rule.name}' is its default at the means. It would be in every call if its "
                "heading or its label were misspelt."
            )
    for file in unwritten_files(spec, outcome.wordings) if outcome.wordings else ():
        yield Doubt.NEVER_SEARCHED(
            f"A message is looked for in {file}, which the solver did not write at the means."
        )


def unwritten_files(spec: SolverSpec, written: Collection[str]) -> list[str]:
    """The files in which the study looks for the words of a failure, and that were not written."""
    failures = Meaning.ERROR, Meaning.COLLAPSE
    named = (portable(each.file) for each in spec.messages if each.file and each.means in failures)
    return [file for file in dict.fromkeys(named) if file not in written]


def is_default(value: float | TableOutput, rule: OutputRule) -> bool:
    values = value.values.tolist() if isinstance(value, TableOutput) else [value]
    return values == [rule.default]


@dataclass(frozen=True)
class _Words:
    """What a solver has said of how it fared."""

    messages: Sequence[Message]
    ends: Mapping[str, str]  # of its logs, by their names
    whole: Callable[[str], Blocks]

    def failure(self, bad_ending: str = "", was_killed: bool = False) -> Outcome | None:
        """Why the call gave no value, if it did not. A limit that is reached excuses its ending."""
        telling = [each for each in self.messages if each.means in _VERDICTS]
        # A solver without its licence may say anything, so that leads.
        for message in sorted(telling, key=lambda each: each.means is not Meaning.UNAVAILABLE):
            if quote := self._quote(message):
                return Outcome((), cause=f"{quote} {_VERDICTS[message.means]}", means=message.means)
        limits = [each for each in self.messages if each.means is Meaning.LIMIT]
        if not was_killed and any(map(self._quote, limits)):
            return None
        cause = bad_ending or self._alarm() or (_NO_LIMIT if limits else "")
        return Outcome((), cause=cause) if cause else None

    def _quote(self, message: Message) -> str:
        for name in filter(self.ends.__contains__, files_of(message)):
            try:
                line = line_saying(message.text, self.whole(name), self._harmless_in(name))
            except OSError as error:
                raise SolverError(f"{name} cannot be read: {error.strerror}.") from None
            if line:
                return _quoted(line, name)
        return ""

    def _alarm(self) -> str:
        for name, end in self.ends.items():
            for alarm in alarms_in(end, self._harmless_in(name)):
                return f"{_quoted(alarm.line, name)} {GAVE_UP}"
        return ""

    @property
    def closing(self) -> str:
        ends = (end[-_AFTER_A_TABLE:] for end in self.ends.values())
        return closing_words(ends, [m.text for m in self.messages if m.means is Meaning.HARMLESS])

    def _harmless_in(self, name: str) -> list[str]:
        """Words that name no file are harmless in every one, since logs echo each other."""
        harmless = (each for each in self.messages if each.means is Meaning.HARMLESS)
        return [each.text for each in harmless if not each.file or name in files_of(each)]


def _lengths_to_search(folder: Path, spec: SolverSpec) -> dict[str, int]:
    """How much to search of each file in which the solver may have said how it fared."""
    named = [name for message in spec.messages for name in files_of(message)]
    logs = sorted(file.name for file in folder.iterdir() if is_log(file.name))[:_MOST_LOGS]
    outputs = {portable(rule.file or STDOUT): SEARCHED for rule in spec.outputs}
    outputs |= {portable(r.file or STDOUT): _AFTER_A_TABLE for r in spec.outputs if r.is_table}
    lengths = dict.fromkeys([STDERR, STDOUT, *logs, *named], SEARCHED) | outputs
    return {name: length for name, length in lengths.items() if _is_written(folder / name)}


def _quoted(line: str, name: str) -> str:
    return f"The solver wrote '{line}'{'' if name in (STDERR, STDOUT) else f' in {name}'}."


def _good(folder: Path, spec: SolverSpec, closing: str) -> Outcome:
    files: dict[str, OutputFile] = {}
    values = tuple(_read(spec.outputs, folder, files))
    quotes = tuple(files[rule.file].quotes.get(rule, "") for rule in spec.outputs)
    form = {subject: text for file in files.values() for subject, text in file.form.items()}
    units = {name: unit for file in files.values() for name, unit in file.units.items()}
    grids = {
        rule.file: data for rule in spec.outputs if rule.rows and (data := files[rule.file].vtu)
    }
    return Outcome(values, quotes=quotes, form={CLOSING: closing} | form, units=units, grids=grids)


def _is_written(file: Path) -> bool:
    return file.is_file() and file.stat().st_mtime != STAGED_TIME


def _read(
    rules: Iterable[OutputRule], folder: Path, files: dict[str, OutputFile]
) -> Iterator[float | TableOutput]:
    for rule in rules:
        try:
            if rule.file not in files:
                files[rule.file] = _written(folder / portable(rule.file or STDOUT))
            yield files[rule.file].read(rule)
        except (SolverError, OSError) as error:
            where = rule.file or "standard output"
            raise SolverError(f"No value for '{rule.name}' in {where}: {error}") from None


def _written(file: Path) -> OutputFile:
    if not file.is_file():
        raise SolverError("the solver did not write it.")
    if file.stat().st_mtime == STAGED_TIME:
        raise SolverError("the solver did not write it; it is still the file that was copied in.")
    return OutputFile(OutputText(file), lambda: file.open("rb"))
