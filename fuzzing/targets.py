"""Each target feeds bytes to one reader. Any error that a user is not meant to see is a find."""

import io
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from akstudio.content import Content
from akstudio.errors import InputError
from akstudio.execution.validation import check_study
from akstudio.models.decks.carrying import carry_over
from akstudio.models.decks.originals import differences
from akstudio.models.decks.placeholders import Deck, deck_text
from akstudio.models.outcome import SolverError
from akstudio.models.picking.binding import bind, field_at
from akstudio.models.picking.preview import Preview
from akstudio.models.readers.output_file import OutputFile
from akstudio.models.readers.output_text import OutputText
from akstudio.presentation.summary import summarise
from akstudio.project.examples import FIRST_EXAMPLE, find_example, list_examples
from akstudio.project.file import hdf5
from akstudio.project.file.entries import Entries
from akstudio.project.file.project_file import read_project
from akstudio.project.file.project_layout import PACK, pack_of, project_entries, project_labels
from akstudio.project.tables.columns import measurements, numeric_columns
from akstudio.project.tables.files import read_table
from akstudio.project.tables.variables.reading import inputs_from_table
from akstudio.study.design_space import spanning
from akstudio.study.file.study_file import dump_study, load_study, parse_study
from akstudio.study.language.source import rename_in_expression
from akstudio.study.language.table_output import TableOutput
from akstudio.study.limit_state.expression import compile_expression
from akstudio.study.solver import OutputRule
from akstudio.text import decode_text
from tests.models.readers import test_formats as formats

_PROJECTS = Path(__file__).parents[1] / "tests/project/format_2"
_VALUES = {name: np.array([-1.5, 0.0, 2.0]) for name in ("x1", "x2", "k", "m", "σ")}
_RULES = (
    OutputRule("w"),
    OutputRule("w", decimal=","),
    OutputRule("w", after="disp", line=1, field=-2),
    OutputRule("w", pattern=r"w\s*=\s*(\S+)"),
    OutputRule("w", json="results.w"),
    OutputRule("w", column="w"),
    OutputRule("w", column="w", label="1", occurrence=1, suffix="spice"),
    OutputRule("w", after="disp", label="1", field=2, default=0.0),
    OutputRule("w", after="disp", label="1", field=3, occurrence="all"),
    OutputRule("w", after="disp", column="w"),
    OutputRule("w", after="DISP", line=2, field=3),
    OutputRule("w", array="disp", component=1, label="1"),
    OutputRule("w", array="displacements", component=2, occurrence="all"),
)
_PRINTED = (
    "disp\n 1 1.5D+03-5.6E-01 0.57-104 ****\nw = 1,5 NaN",
    '{"results": {"w": [1.5, "2,5"]}}',
    'disp\nt;"w [mm]";z\n;mm;\n1;2,5;\nA 2;3;4\n',
    "disp 1\n       max\n  n      w    z\n ---\n  1    1.5  2.5  Tank\n  2         3.5\n\f\n" * 2,
    "disp\n    1    2\n 1  1.5  2.5\n 2  1.5  2.5\n\nTotal 3.0  5.0\n0:30 1 2\n",
)
_RECORDS = (
    formats.punch(formats.subcase(1, [1]), formats.subcase(2, [1])),
    formats.FRD.replace("STRESS", "DISP"),
    formats.DAT.replace("stresses", "displacements"),
)
_TABLES = (
    "Title\nname;Distribution;Mean;Std. Dev.;CoV [%];min;max\nF [N];LN;1.200,5;;10;;\nt;U;;;;1;2",
    'name,dist,mean,std,unit\n"a",beta,1e3,5%,°C\n',
    ";;ln X;[%]\nName;Type;Mean;Std;Shift\nx;Shifted LN;2 m;5 percent;1\n2;;Min;Max\ny;U;1;3",
    "Name,Law,Characteristic,Fractile,CoV,Largest of,Parameters\nQ,GEV,15,98%,0.2,50,xi = 0.1",
    "id\tfy [MPa]\n1\t355,5\n2\tn/a\nMean\t3",
)
_STUDY = """[[variables]]
name = "a"
distribution = "beta"
mean = 1
cov = 0.1
lower = 0
upper = 2
[[variables]]
name = "b"
distribution = "weibull"
shape = 2
scale = 1e3
truncate = [5, inf]
[[variables]]
name = "c"
distribution = "gev"
mean = "k * a"
std = 0.1
xi = 0.1
largest_of = 50
characteristic = { value = "2 * k" }
[constants]
k = 2
[[correlations]]
between = ["a", "b"]
value = 0.3
[[limit_states]]
name = "strength"
expression = "a - b * c"
target = { beta = 3.8 }
[design]
minimise = "k**2"
subject_to = ["1 <= k < 3"]
variables = [{ name = "k", lower = 1, upper = 4 }, { name = "a", values = [0.9, 1.1] }]
[method]
name = "akmcs"
seed = 1
"""


@dataclass(frozen=True)
class Target:
    read: Callable[[bytes], None]
    seeds: Callable[[], list[bytes]]


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="akstudio-fuzzing-")


def _as_file(data: bytes) -> Path:
    path = Path(_scratch().name) / "input"
    path.write_bytes(data)
    return path


def _expression(data: bytes) -> None:
    text = decode_text(data)
    assert rename_in_expression(text, "x1", "x1").count("\n") == text.count("\n")
    with suppress(InputError):
        g = compile_expression(text, _VALUES).evaluate(_VALUES)
        assert g.shape == (3,) and not np.isinf(g).any()


def _template(data: bytes) -> None:
    with suppress(InputError, SolverError):
        deck = Deck(data, "deck")
        point = dict.fromkeys(_VALUES, -2.0)
        for placeholder, place in deck.placeholders:
            placeholder.check(point, place)
        written = deck.write(point)
        assert deck.placeholders or written == data
        text, filled = deck_text(data), deck_text(written)
        list(differences(text, filled, "deck", point))
        assert carry_over(text, filled, filled).lost == () or deck.placeholders
        for position in range(0, len(text), 7)[:50]:
            if field := field_at(text, position, position):
                bind(text, field, "k", [1.0, 2.0])


def _output(data: bytes) -> None:
    path = _as_file(data)
    file = OutputFile(OutputText(path), lambda: path.open("rb"))
    for rule in (replace(each, rows=rows) for each in _RULES for rows in ("", "all")):
        with suppress(SolverError):
            value = file.read(rule)
            values = value.values if isinstance(value, TableOutput) else np.array([value])
            assert len(values) and np.isfinite(values).all()


def _click(data: bytes) -> None:
    preview = Preview("out", text := "".join(OutputText(_as_file(data))))
    for digit in list(re.finditer(r"\d", text))[::-9][:3]:
        with suppress(InputError):
            preview.read_ahead(preview.number_at(digit.span()))
            preview.history_at(digit.span())
            preview.table_at(digit.span())


def _table(data: bytes) -> None:
    with suppress(InputError):
        table = read_table(_as_file(data))
        with suppress(InputError):
            inputs_from_table(table)
        for heading in numeric_columns(table)[:3]:
            assert np.isfinite(measurements(table, heading)).all()


def _study(data: bytes) -> None:
    try:
        study = load_study(_as_file(data))
        if study.solver is None:
            check_study(spanning(study) if study.design else study)
    except InputError:
        return
    assert dump_study(parse_study(dump_study(study))) == dump_study(study)
    assert not np.isnan(study.transform.to_physical(np.full((1, len(study.names)), 5.0))).any()


def _project(data: bytes) -> None:
    with suppress(InputError):
        for run in read_project(_as_file(data)).runs:
            summarise(run)
            assert all(isinstance(data, bytes) for data in run.solver_files.values())
            for table in run.calls.every_table():
                assert len(table.values) == len(table) and (not len(table) or table.label(0))


def _project_entry(data: bytes) -> None:
    """Checksums stop most damage early, so this puts the bytes in one entry of a sound file."""
    entries = _sample_project()[0]
    name = list(entries)[int.from_bytes(data[:1]) % len(entries)]
    kind, content = entries[name].dtype, data[1:] or b" "
    if kind.kind == "S":
        array = np.array(content)
    else:
        array = np.frombuffer(content, kind, len(content) // kind.itemsize)
        with suppress(ValueError):
            array = array.reshape(-1, *entries[name].shape[1:])
    _project(_sample_file({name: array}))


@cache
def _sample_project() -> tuple[Entries, hdf5.Labels, list[Content]]:
    project, search = (read_project(_PROJECTS / name) for name in ("tables.h5", "design.h5"))
    project = replace(project, runs=(project.runs[0], *search.runs))
    pack = pack_of(project)
    return project_entries(project, Path(), pack), project_labels(project), pack


def _sample_file(changes: Entries) -> bytes:
    (entries, labels, pack), stream = _sample_project(), io.BytesIO()
    hdf5.write(stream, entries | changes, labels, PACK, pack)
    return stream.getvalue()


def _workbook() -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["fy", 355.5, "1,5", True], book.add_format({"num_format": "0%"}))
        sheet.write_formula(1, 1, "=1/0", None, "#DIV/0!")
    return buffer.getvalue()


def _arrays() -> list[bytes]:
    import h5py

    with h5py.File(stream := io.BytesIO(), "w") as file:
        file["disp"], file["a/displacements"] = [1.5, 2.5], np.ones((2, 2, 2))
    kinds = product(("ascii", "binary", "base64", "raw"), formats.PACKERS)
    return [stream.getvalue(), *(formats.vtu(*kind).replace(b'"u"', b'"disp"') for kind in kinds)]


def _encoded(*texts: str) -> list[bytes]:
    return [text.encode(encoding) for text in texts for encoding in ("utf-8", "utf-16")]


TARGETS = {
    "expression": Target(
        _expression,
        lambda: _encoded(
            load_study(find_example(FIRST_EXAMPLE).path).expression,
            "a = [x1, σ × 2]\na += 1\nnp.max(a, axis=0) if 0 < k <= 1 or not m > 2 else -x2**.5",
            "where((x1 > 0) & ~(x2 == 1), log(k, 2) // 3, clip(m % 2, 0, hypot(1e3, math.pi)))",
            "np.column_stack((x1, k)).min(axis=1) + np.linalg.norm([m,2], axis=0) * max(0,1 - k)",
        ),
    ),
    "template": Target(_template, lambda: _encoded("°{{F}}, {{ t:+08.3f}}\r\n{{n:3d}} {{1}}")),
    "output": Target(_output, lambda: [*_encoded(*_PRINTED), *(t.encode() for t in _RECORDS)]),
    "click": Target(_click, lambda: [text.encode() for text in (*_PRINTED, *_RECORDS)]),
    "arrays": Target(_output, _arrays),
    "table": Target(_table, lambda: [*_encoded(*_TABLES), _workbook()]),
    "study": Target(
        _study, lambda: [_STUDY.encode(), *(each.path.read_bytes() for each in list_examples())]
    ),
    "project": Target(_project, lambda: [_sample_file({})]),
    "project-entry": Target(
        _project_entry,
        lambda: [bytes([i]) + a.tobytes() for i, a in enumerate(_sample_project()[0].values())],
    ),
}
