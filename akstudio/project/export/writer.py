"""A run for other programs: its calls as CSV, a workbook for Excel, or its study as TOML."""

import csv
from collections.abc import Callable
from pathlib import Path

from akstudio.errors import InputError
from akstudio.project.export.edits import note_export
from akstudio.project.export.sheets import Rows, call_rows, heeding, table_rows
from akstudio.project.file.atomic import write_atomically, write_bytes_atomically
from akstudio.project.records.run import Run
from akstudio.study.file.study_file import dump_study
from akstudio.text import inert


def export_run(run: Run, path: Path | str, heed_stop: Callable[[], None] = lambda: None) -> str:
    """The file's name chooses the format. Returns a sentence on what did not fit, or nothing."""
    path, left_out = Path(path), ""
    match path.suffix.lower():
        case ".csv":
            _write_csv(heeding(call_rows(run), heed_stop), path)
        case ".xlsx":
            from akstudio.project.export.excel import write_workbook

            left_out = write_workbook(run, path, heed_stop)
        case ".toml":
            write_bytes_atomically(path, dump_study(run.study.stated).encode())
        case _:
            raise InputError(
                str(path), "must end in .csv, .xlsx or .toml, or for a whole project in .h5."
            )
    note_export(path)
    return left_out


def export_tables(
    run: Run, path: Path, call: int | None = None, heed_stop: Callable[[], None] = lambda: None
) -> None:
    """Every row of the tables, as CSV: of all calls, or of the one in this row."""
    if path.suffix.lower() != ".csv":
        raise InputError(str(path), "must end in .csv.")
    if not run.calls.tables:
        raise InputError(run.name, "has no call that gave a table.")
    rows = table_rows(run, sorted(run.calls.tables) if call is None else [call])
    _write_csv(heeding(rows, heed_stop), path)
    note_export(path)


def _write_csv(rows: Rows, path: Path) -> None:
    # Without a byte-order mark, Excel reads σ and É as something else.
    with (
        write_atomically(path) as temporary,
        temporary.open("w", encoding="utf-8-sig", errors="replace", newline="") as file,
    ):
        csv.writer(file).writerows(
            [inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
        )
