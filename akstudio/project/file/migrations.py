"""Bringing a run's entries up to date, whether they come from a project file or from a journal.

A journal's later frames hold only some of the entries. An addition needs no new format: an entry
or a JSON key that is absent takes its default.
"""

import json
import re
import tomllib
from collections.abc import Callable
from typing import Any

from akstudio.arrays import Plain
from akstudio.project.file.entries import Entries, json_entry, text_entry, text_of
from akstudio.study.file.toml import dump_toml

_NO_FORMULAS = {"name", "description", "unit", "labels", "solver", "method"}
_TIGHT_COMMA = re.compile(r"(\d,)(?=\d)")


def _name_files_by_content(run: Entries) -> Entries:
    if "about" not in run:
        return run
    checksums = json.loads(text_of(run["about"]))["solver_checksums"]
    names = json.loads(text_of(run["solver_files/names"]))
    return run | {"solver_files/sha256": json_entry([checksums[name] for name in names])}


def _to_format_3(run: Entries) -> Entries:
    """Warnings name their doubt, and a study holds nothing that is now refused."""
    results = {
        path: json_entry(json.loads(text_of(run[path]), object_hook=_with_named_doubts))
        for path in run.keys() & {"result", "checkpoint/memory"}
    }
    if "study" not in run:
        return run | results
    study = _with_plain_commas(tomllib.loads(text_of(run["study"])))
    if study.get("solver", {}).get("manual"):
        study["solver"].pop("files", None)
    return run | results | {"study": text_entry(dump_toml(study)), "span_edition": json_entry(1)}


def _with_named_doubts(record: Plain) -> Plain:
    record.pop("partial_factors", None)
    if record.keys() >= {"status", "warnings"}:
        record["warnings"] = [{"doubt": "RECORDED", "text": text} for text in record["warnings"]]
    return record


def _with_plain_commas(value: Any) -> Any:
    """The value with a blank after each comma between digits, where it parted two values."""
    if isinstance(value, dict):
        return {k: v if k in _NO_FORMULAS else _with_plain_commas(v) for k, v in value.items()}
    if isinstance(value, list):
        return list(map(_with_plain_commas, value))
    return _TIGHT_COMMA.sub(r"\1 ", value) if isinstance(value, str) and "(" in value else value


MIGRATIONS: tuple[Callable[[Entries], Entries], ...] = (_name_files_by_content, _to_format_3)
"""The first turns a run of format 1 into one of format 2, and so on."""

FORMAT_VERSION = len(MIGRATIONS) + 1


def migrated(run: Entries, version: int) -> Entries:
    for migrate in MIGRATIONS[version - 1 :]:
        run = migrate(run)
    return run
