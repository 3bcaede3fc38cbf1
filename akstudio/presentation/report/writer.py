"""Writes a report in the format that the file's name asks for."""

import base64
from collections.abc import Callable, Sequence
from importlib.resources import files
from pathlib import Path

from akstudio.errors import InputError
from akstudio.presentation.report.content import Report, printable
from akstudio.project.file.atomic import write_atomically
from akstudio.project.records.project import Project
from akstudio.project.records.run import Run

PAPERS = ("a4", "letter")


def write_report(
    project: Project,
    path: Path | str,
    runs: Sequence[Run] | None = None,
    paper: str = "a4",
    heed_stop: Callable[[], None] = lambda: None,
) -> None:
    """Report on the last of `runs`, compared with the others; by default, on the latest run."""
    from akstudio.presentation.report.compose import compose

    path, paper = Path(path), paper.lower()
    render = _renderer(path)
    if paper not in PAPERS:
        raise InputError("paper", f"must be {' or '.join(PAPERS)}, not {paper!r}.")
    if not (chosen := project.runs[-1:] if runs is None else runs):
        raise InputError("project", "has no run to report on. Run the study first.")
    with write_atomically(path) as temporary:
        temporary.write_bytes(render(compose(project, chosen), paper))
        heed_stop()


def _renderer(path: Path) -> Callable[[Report, str], bytes]:
    match path.suffix.lower():
        case ".pdf":
            from akstudio.presentation.report.pdf import render
        case ".html" | ".htm":
            return _html
        case ".docx":
            from akstudio.presentation.report.word import render
        case _:
            raise InputError(str(path), "must end in .pdf, .html or .docx.")
    return render


def _html(report: Report, paper: str) -> bytes:
    """One file that needs nothing else: no script, no network."""
    from jinja2 import Environment, StrictUndefined
    from markupsafe import Markup

    from akstudio.presentation.report.figures import svg_of
    from akstudio.presentation.report.svg import NAMESPACE

    folder = files("akstudio_resources") / "report"
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    # Within HTML, the namespace is implied.
    environment.filters["svg"] = lambda figure: Markup(svg_of(figure).replace(NAMESPACE, "", 1))
    page = environment.from_string((folder / "report.html").read_text("utf-8")).render(
        report=report,
        paper=paper,
        style=Markup((folder / "report.css").read_text("utf-8")),
        logo=base64.b64encode(report.logo).decode(),
    )
    return printable(page).encode()
