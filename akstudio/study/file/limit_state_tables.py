"""[limit_state] and [target], or [[limit_states]]. Their expressions are checked where used."""

from collections.abc import Mapping
from typing import Any

from akstudio.arrays import Plain
from akstudio.errors import InputError, MissingInput, inside
from akstudio.limits import MAX_LIMIT_STATES, MAX_NAME_LENGTH
from akstudio.study.file.fields import as_number, as_table, as_tables, as_text, check_keys
from akstudio.study.study import NamedLimitState, Target
from akstudio.text import shortened


def expression_from_data(table: object) -> str:
    if isinstance(table, list):
        raise InputError("limit_state", "is one table. Head each of several [[limit_states]].")
    checked = as_table(table, "limit_state")
    with inside("limit_state"):
        check_keys(checked, ("expression",))
        return as_text(checked.get("expression", ""), "expression")


def target_from_data(given: object) -> Target | None:
    if isinstance(given, int | float):
        cause = "must say what it is: target = { beta = 3.8 }, or target = { pf = 1e-4 }."
        raise InputError("target", cause)
    table = as_table(given, "target")
    with inside("target"):
        check_keys(table, ("beta", "pf"))
        if len(table) > 1:
            raise InputError("", "give either beta or pf, not both.")
        if not table:
            return None
        kind = "pf" if "pf" in table else "beta"
        value = as_number(table[kind], kind)
        target = Target("pf", value) if kind == "pf" else Target("beta", value)
        if not 0 < target.pf < 1:
            raise InputError(kind, f"must stand for a probability between 0 and 1, not {value:g}.")
        return target


def target_to_data(target: Target | None) -> Plain:
    return {target.kind: target.value} if target else {}


def limit_states_from_data(data: Mapping[str, Any]) -> tuple[NamedLimitState, ...]:
    """Of a whole study's data."""
    tables = as_tables(data.get("limit_states", []), "limit_states")
    for key in ("limit_state", "target"):
        if tables and data.get(key):
            cause = "cannot stand beside [[limit_states]], each of which has its own."
            raise InputError(key, cause)
    if len(tables) > MAX_LIMIT_STATES:
        cause = f"there are {len(tables)}; the limit is {MAX_LIMIT_STATES}."
        raise InputError("limit_states", cause)
    found: dict[str, NamedLimitState] = {}
    for number, table in enumerate(tables, 1):
        with inside(f"limit state {number}"):
            name = _name(table.get("name"))
        with inside(f"limit state '{shortened(name)}'"):
            if name in found:
                raise InputError("name", "is used twice.")
            check_keys(table, ("name", "expression", "target"))
            expression = as_text(table.get("expression"), "expression")
            found[name] = NamedLimitState(
                name, expression, target_from_data(table.get("target", {}))
            )
    return tuple(found.values())


def limit_state_to_data(limit_state: NamedLimitState) -> Plain:
    table: Plain = {"name": limit_state.name, "expression": limit_state.expression}
    return table | ({"target": target_to_data(limit_state.target)} if limit_state.target else {})


def _name(given: object) -> str:
    if not (name := " ".join(as_text(given, "name").split())):
        raise MissingInput("name", "is missing.")
    if len(name) > MAX_NAME_LENGTH:
        raise InputError("name", f"is longer than the limit of {MAX_NAME_LENGTH} characters.")
    return name
