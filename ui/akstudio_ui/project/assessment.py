"""Evidence and a service life in a study's data: starting them, and judging them as they stand."""

from contextlib import suppress
from itertools import count

from akstudio.arrays import Plain
from akstudio.errors import AKStudioError, InputError
from akstudio.project.records.run import Run
from akstudio.study.evidence import Survival
from akstudio.study.evidence_rules import check_evidence, check_service_life
from akstudio.study.file.evidence_tables import KINDS, evidence_from_data, service_life_from_data
from akstudio.study.file.field_tables import fields_from_data
from akstudio.study.file.study_file import study_from_data
from akstudio.study.study import Study
from akstudio_ui.project import names
from akstudio_ui.project.document import Document
from akstudio_ui.project.study_data import put, value_at

_FIRST_NAMES = {"measured": "Measurement", "holds": "Inspection", "survived": "Proof load"}
_USUAL_LIFE = 50  # years


def kind_of(table: Plain) -> str:
    """The key that says what was seen."""
    return next((kind for kind in KINDS if kind in table), "measured")


def conditions_of(table: Plain) -> Plain:
    return at if isinstance(at := table.get("at"), dict) else {}


def yearly_names(data: Plain) -> list[str]:
    given = value_at(data, ("service_life", "yearly")) or []
    return [str(name) for name in (given if isinstance(given, list) else [given])]


def add_evidence(data: Plain, kind: str) -> None:
    """Adds a piece that is dated today. A survived load has a blank for each yearly variable."""
    life = data.get("service_life", {})
    then = {str(life["time"]): life.get("age", 0)} if life.get("time") else {}
    then |= dict.fromkeys(yearly_names(data) if kind == "survived" else (), "")
    table = {
        "name": _free_title(data, _FIRST_NAMES[kind]),
        kind: True if kind == "survived" else "",
    }
    data.setdefault("evidence", []).append(table | ({"at": then} if then else {}))


def add_reading(data: Plain, field: Plain) -> None:
    """Adds a reading of a field at a place. The error of a lognormal field is a factor."""
    error = "cov" if field.get("distribution") == "lognormal" else "std"
    table = {"name": _free_title(data, "Reading"), "measured": field.get("name"), "place": ""}
    data.setdefault("evidence", []).append(table | {error: ""})


def add_planned_test(data: Plain, table: Plain) -> None:
    """Adds a proof load whose name says that it is only planned, in the report too."""
    name = _free_title(data, "Planned proof load")
    data.setdefault("evidence", []).append(table | {"name": name})


def likely_loads(run: Run) -> list[str]:
    """What a test could set: first the loads of earlier tests, yearly ones, and those that harm."""
    study, found = run.study.stated, run.result.insights.sensitivities if run.result else ()
    life = study.service_life
    tested = [name for each in study.evidence if isinstance(each, Survival) for name in each.at]
    harmful = sorted(
        (each for each in found if (each.dpf_dmean or 0) > 0), key=lambda each: -each.importance
    )
    ranked = *tested, *(life.yearly if life else ()), *(each.variable for each in harmful)
    every = dict.fromkeys((*ranked, *study.names, *study.constants))
    return [name for name in every if life is None or name != life.time]


def remove_evidence(data: Plain, place: int) -> None:
    put(data, ["evidence"], [table for i, table in enumerate(data["evidence"]) if i != place])


def add_service_life(data: Plain) -> None:
    """Adds a life. Among constants the user says which is the time: a `t` may be a thickness."""
    data["service_life"] = {"years": _USUAL_LIFE}
    if not data.get("constants"):
        add_time(data)


def add_time(data: Plain) -> None:
    name = names.free_name(data, "year" if "t" in names.all_names(data) else "t")
    put(data, ("constants", name), 1.0)
    put(data, ("labels", name), {"unit": "years", "description": "Time since it was built"})
    put(data, ("service_life", "time"), name)


def study_before(document: Document, *left_out: str) -> Study | None:
    """The study, without these parts if they are in its way. None while another part is faulty."""
    with suppress(InputError):
        return document.study()
    with suppress(InputError):
        data = {key: value for key, value in document.data.items() if key not in left_out}
        return study_from_data(data, document.folder)
    return None


def evidence_faults(document: Document) -> list[InputError | None]:
    """The fault of each piece of evidence, or None for one that is sound."""
    study, inputs = study_before(document, "evidence"), _model_inputs(document)
    tables, faults = document.data.get("evidence", []), list[InputError | None]()
    for place, table in enumerate(tables):
        try:
            if "place" in table:
                part = {"fields": document.data.get("fields", []), "evidence": [table]}
                fields_from_data(part, study.constants if study else {}, document.folder)
                faults.append(None)
                continue
            if "fields" in document.data:
                raise InputError("", "cannot be used beside a random field, as a reading can.")
            [piece] = evidence_from_data([table])
            if piece.name in (each.get("name") for each in tables[:place]):
                evidence_from_data([table, table])  # for its refusal
            if study is not None:
                check_evidence(study, piece, inputs)
            faults.append(None)
        except InputError as error:
            faults.append(error)
    return faults


def service_life_fault(document: Document) -> InputError | None:
    try:
        service_life_from_data(document.data.get("service_life", {}))
        check_service_life(document.study(), _model_inputs(document))
    except InputError as error:
        return error if error.section == "service_life" else None
    return None


def _free_title(data: Plain, wanted: str) -> str:
    taken = [table.get("name") for table in data.get("evidence", [])]
    return next(name for n in count(1) if (name := f"{wanted} {n}".removesuffix(" 1")) not in taken)


def _model_inputs(document: Document) -> tuple[str, ...] | None:
    with suppress(AKStudioError, OSError):
        study = document.study()
        return document.model().inputs((*study.names, *study.constants)) if study.solver else None
    return None
