"""A study's limit states in its data: one [limit_state] with its [target], or several by name."""

from itertools import count

from akstudio.arrays import Plain
from akstudio_ui.project.study_data import Keys, put, value_at

_FIRST_NAMES = "strength", "deflection"


def places(data: Plain) -> range:
    return range(len(data.get("limit_states", [])) or 1)


def titles(data: Plain) -> list[str]:
    return [str(table.get("name", "")) for table in data.get("limit_states", [])]


def expression_keys(data: Plain, place: int) -> Keys:
    if data.get("limit_states"):
        return "limit_states", min(place, places(data)[-1]), "expression"
    return "limit_state", "expression"


def target_keys(data: Plain, place: int) -> Keys:
    return (
        (*expression_keys(data, place)[:2], "target") if data.get("limit_states") else ("target",)
    )


def expression_at(data: Plain, place: int) -> str:
    return str(value_at(data, expression_keys(data, place)) or "")


def add(data: Plain) -> None:
    """The one that the study has becomes the first of several."""
    if not data.get("limit_states"):
        first = {"name": _FIRST_NAMES[0], **data.pop("limit_state", {})}
        put(first, ["target"], data.pop("target", None))
        data["limit_states"] = [first]
    numbered = (f"limit state {number}" for number in count(len(titles(data)) + 1))
    name = next(
        name for names in (_FIRST_NAMES[1:], numbered) for name in names if name not in titles(data)
    )
    data["limit_states"].append({"name": name})


def remove(data: Plain, place: int) -> None:
    """The last that is left needs no name."""
    del data["limit_states"][place]
    if len(data["limit_states"]) == 1:
        [last] = data.pop("limit_states")
        put(data, ("limit_state", "expression"), last.get("expression"))
        put(data, ["target"], last.get("target"))
