"""The parts of a study that is still being typed or mended, each judged on its own."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from akstudio.arrays import Plain
from akstudio.errors import InputError, MissingInput
from akstudio.study.file.distribution_table import Scope, formulas_in
from akstudio.study.file.limit_state_tables import expression_from_data, limit_states_from_data
from akstudio.study.file.study_file import check_derived, study_from_data, variable_from_data
from akstudio.study.file.toml import parse_toml
from akstudio.study.file.values import as_table, as_tables
from akstudio.study.language.formula import free_names, used_by
from akstudio.study.language.names import spelling
from akstudio.study.language.operations import CONSTANTS
from akstudio.study.language.source import Source
from akstudio.study.study import Study
from akstudio.study.variable import Variable

_STAND_IN = {"distribution": "gaussian", "mean": 1.0, "std": 1.0}


def shaped_data(text: str) -> Plain:
    """The data in a text that has the shape of a study, although its values may be wrong."""
    data = parse_toml(text)
    tables = "constants", "derived", "labels", "limit_state", "solver", "target", "design", "method"
    for key in (*tables, "service_life"):
        as_table(data.get(key, {}), key)
    for key in ("variables", "fields", "correlations", "limit_states", "evidence"):
        as_tables(data.get(key, []), key)
    for key in ("templates", "inputs", "outputs"):
        as_tables(data.get("solver", {}).get(key, []), f"solver, {key}")
    as_tables(data.get("design", {}).get("variables", []), "design.variables")
    return data


def tables_among(outputs: Iterable[Plain]) -> list[str]:
    """The names of those outputs that have many rows."""
    return [
        str(each.get("name", ""))
        for each in outputs
        if each.get("rows") or each.get("occurrence") == "all" or ":" in str(each.get("cell"))
    ]


def derived_faults(data: Mapping[str, Any]) -> dict[str, InputError]:
    """The faults of the derived quantities, by name. Each is judged as if the others were sound."""
    outputs = data.get("solver", {}).get("outputs", [])
    given = [str(table.get("name")) for table in (*data.get("variables", []), *outputs)]
    fields = [str(table.get("name")) for table in data.get("fields", [])]
    given += [*fields, *data.get("constants", {})]
    tables = tables_among(outputs) + fields
    sound, faults = dict[str, str](), dict[str, InputError]()
    for name, formula in data.get("derived", {}).items():
        try:
            check_derived(sound | {name: formula}, [*given, *faults], tables)
            sound[name] = formula
        except InputError as error:
            faults[name] = error
    return faults


def sound_derived(data: Mapping[str, Any]) -> dict[str, str]:
    faults = derived_faults(data)
    return {name: text for name, text in data.get("derived", {}).items() if name not in faults}


def undefined_names(data: Mapping[str, Any]) -> list[str]:
    """The names that the limit states and the derived quantities use, and that nothing defines."""
    derived = as_table(data.get("derived", {}), "derived")
    texts = [expression_from_data(data.get("limit_state", {})), *map(str, derived.values())]
    texts += [each.expression for each in limit_states_from_data(data)]
    tables = (
        table for key in ("variables", "fields") for table in as_tables(data.get(key, []), key)
    )
    variables = (str(table.get("name")) for table in tables)
    known = {*variables, *as_table(data.get("constants", {}), "constants"), *derived, *CONSTANTS}
    found = {name for text in texts for name in free_names(Source(text).statements())}
    return sorted(found - set(map(spelling, known)))


def variable_in(data: Mapping[str, Any], table: Plain) -> Variable:
    """This table, in place of the study's of that name or else after its last.

    Raises InputError for a fault of its own, and MissingInput while it rests on a faulty part.
    """
    if not formulas_in(table):
        return variable_from_data(table)
    tables = data.get("variables", [])
    names = [str(each.get("name")) for each in tables]
    place = names.index(name) if (name := str(table.get("name"))) in names else len(names)
    needed, behind = _names_behind(table, [*names, *data.get("constants", {})]), list[Plain]()
    for earlier in reversed(tables[:place]):
        if earlier.get("name") in needed:
            behind.insert(0, earlier)
            needed |= _names_behind(earlier, [*names, *data.get("constants", {})])
    among = {each["name"] for each in behind}
    pairs = data.get("correlations", [])
    part = {
        "constants": {k: value for k, value in data.get("constants", {}).items() if k in needed},
        "correlations": [each for each in pairs if _joins(each, among)],
    }
    try:
        known = study_with(part | {"variables": behind} if behind else part)
    except InputError as error:
        raise MissingInput(f"variable '{name}'", f"waits for {error.place}.") from None
    earlier_laws = {each.name: each.distribution for each in known.variables if each.name in among}
    variable_from_data(table, Scope(known.constants, earlier_laws, names[place:]))
    return study_from_data(part | {"variables": [*behind, table]}).variables[-1]


def study_with(parts: Mapping[str, Any]) -> Study:
    """A study of these parts, which need not include a variable."""
    return study_from_data({"variables": [{"name": "_", **_STAND_IN}], **parts})


def faults_in(data: Mapping[str, Any], folder: Path | None) -> list[InputError]:
    """An error for each faulty variable, constant or other part.

    `data` has the shape of a study, whose files are in `folder`.
    """
    faults: dict[str, InputError] = {}
    for table in data.get("variables", []):
        try:
            variable_in(data, table)
        except InputError as error:
            faults[str(error)] = error
    for part in _parts(data):
        try:
            study_with(part)
        except InputError as error:
            faults[str(error)] = error
    faults |= {str(error): error for error in derived_faults(data).values()}
    try:
        study_from_data(data, folder)  # some faults lie only between the parts
    except InputError as error:
        return list(faults.values()) or [error]
    return []


def _parts(data: Mapping[str, Any]) -> Iterator[Plain]:
    names = dict.fromkeys(str(table.get("name")) for table in data.get("variables", []))
    for key, value in data.items():
        if key in ("constants", "labels"):
            yield from ({key: {name: each}} for name, each in value.items())
        elif key == "limit_states":
            yield from ({key: [table]} for table in value)
        elif key == "correlations":
            stand_ins = [{"name": name, **_STAND_IN} for name in names if name.isidentifier()]
            yield {key: value, "variables": stand_ins}
        elif key not in ("variables", "fields", "derived", "evidence", "service_life"):
            yield {key: value}


def _names_behind(table: Plain, names: list[str]) -> set[str]:
    found: set[str] = set()
    for formula in formulas_in(table).values():
        with suppress(InputError):
            found.update(used_by(formula, names))
    return found


def _joins(correlation: Plain, names: set[str]) -> bool:
    between = correlation.get("between")
    return isinstance(between, list) and set(map(str, between)) <= names
