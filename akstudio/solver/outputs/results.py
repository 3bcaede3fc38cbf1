"""What a call that has ended comes to: its outputs, or the reason why it has none."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from akstudio.solver.folders import STAGED_TIME
from akstudio.solver.kit import portable
from akstudio.solver.outcome import Outcome, SolverError
from akstudio.solver.outputs.messages import alarms_in, line_saying
from akstudio.solver.outputs.output_file import OutputFile
from akstudio.solver.outputs.output_text import OutputText, end_of
from akstudio.solver.process import STDERR, STDOUT
from akstudio.study.solver import Meaning, Message, OutputRule, SolverSpec
from akstudio.table_output import TableOutput

LOG_OF_GOOD_CALL, LOG_OF_FAILED_CALL = 1000, 6000  # characters

_LAST_WORDS = 1 << 16  # characters at the end of a log, in which a solver would give up
_LOG_SUFFIXES, _MOST_LOGS = (".log", ".msg", ".sta", ".err", ".f06", ".lis"), 10
_VERDICTS = {
    Meaning.ERROR: "That means a solver error.",
    Meaning.COLLAPSE: "That means collapse.",
    Meaning.UNAVAILABLE: "That means that it is unavailable.",
}


def outcome_in(folder: Path, spec: SolverSpec, bad_ending: str = "") -> Outcome:
    """`bad_ending` tells of an exit code or a timeout. The solver's own messages outrank it."""
    try:
        failed = _by_messages(spec.messages, folder)
        if failed is None and not bad_ending:
            return _good(folder, spec)
    except SolverError as error:
        failed = Outcome((), cause=str(error))
    failed = failed or Outcome((), cause=bad_ending)
    return replace(failed, log=log_of(folder, LOG_OF_FAILED_CALL), folder=str(folder))


def log_of(folder: Path, length: int) -> str:
    """The end of what the solver printed, with its errors last."""
    ends = (end_of(folder / name, length).strip() for name in (STDOUT, STDERR))
    return "\n".join(filter(None, ends))[-length:]


def _good(folder: Path, spec: SolverSpec) -> Outcome:
    files: dict[str, OutputFile] = {}
    values = tuple(_read(spec.outputs, folder, files))
    doubts = [doubt for file in files.values() for doubt in file.doubts.values()]
    return Outcome(
        values,
        quotes=tuple(files[rule.file].quotes.get(rule, "") for rule in spec.outputs),
        log=log_of(folder, LOG_OF_GOOD_CALL),
        folder=str(folder) if spec.keep_folders else "",
        warnings=(*doubts, *islice(_alarms(folder, files), 1)),
        unwritten=tuple(m.file for m in spec.messages if m.file and not _files_of(m, folder)),
    )


def _alarms(folder: Path, outputs: Iterable[str]) -> Iterator[str]:
    logs = sorted(file.name for file in folder.iterdir() if file.suffix.lower() in _LOG_SUFFIXES)
    for name in dict.fromkeys([STDERR, STDOUT, *logs[:_MOST_LOGS], *filter(None, outputs)]):
        if _is_written(file := folder / portable(name)):
            where = "" if name in (STDERR, STDOUT) else f" in {name}"
            for alarm in alarms_in(end_of(file, _LAST_WORDS)):
                yield (
                    f"The solver wrote '{alarm.line}'{where}, yet the call counts as good. If it "
                    "gave up, its result is wrong: add these words to the solver's messages."
                )


def _by_messages(messages: Iterable[Message], folder: Path) -> Outcome | None:
    """The first that is found. A solver without its licence may say anything, so that leads."""
    for message in sorted(messages, key=lambda each: each.means is not Meaning.UNAVAILABLE):
        where = f" in {message.file}" if message.file else ""
        try:
            lines = (line_saying(message.text, OutputText(f)) for f in _files_of(message, folder))
            line = next(filter(None, lines), "")
        except OSError as error:
            raise SolverError(f"The messages{where} cannot be read: {error.strerror}.") from None
        if line:
            cause = f"The solver wrote '{line}'{where}. {_VERDICTS[message.means]}"
            return Outcome((), cause=cause, means=message.means)
    return None


def _files_of(message: Message, folder: Path) -> list[Path]:
    names = [portable(message.file)] if message.file else [STDERR, STDOUT]
    return [folder / name for name in names if _is_written(folder / name)]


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
    return OutputFile(OutputText(file))
