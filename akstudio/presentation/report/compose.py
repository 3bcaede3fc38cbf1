"""Puts the sections together into one report."""

import io
from collections.abc import Iterator, Sequence
from datetime import date
from importlib.metadata import version

from PIL import Image, ImageOps

from akstudio.errors import InputError
from akstudio.presentation.report.content import Block, Fact, Heading, Paragraph, Report, numbered
from akstudio.presentation.report.sections.appendices import every_call, reproduction, study_file
from akstudio.presentation.report.sections.assessment import assessment
from akstudio.presentation.report.sections.comparison import comparison, other_methods
from akstudio.presentation.report.sections.credibility import credibility
from akstudio.presentation.report.sections.findings import findings
from akstudio.presentation.report.sections.inputs import inputs
from akstudio.presentation.report.sections.method import design_search, detailed_views, method
from akstudio.presentation.report.sections.summary import summary, title
from akstudio.project.assessment_words import is_sampled_directly
from akstudio.project.records.agreement import concluded
from akstudio.project.records.project import Project
from akstudio.project.records.run import Run
from akstudio.project.wording import status_text

MAX_LOGO_PIXELS = 50_000_000
_LOGO_SIZE = 800, 280  # pixels, enough for its box at 440 dpi


def compose(project: Project, runs: Sequence[Run]) -> Report:
    """The report on the last of the runs, compared with the others."""
    # An earlier version did not hold its runs against each other.
    run, block = concluded(project, runs[-1]).run(runs[-1].id), project.title_block
    checks = other_methods(run, project.runs)
    others = list({other.id: other for other in (*checks, *runs[:-1])}.values())
    first_page = tuple(summary(project, run, others))
    body = (
        *_notes(project, runs),
        *inputs(run),
        *assessment(run, block),
        *design_search(run),
        *method(run),
        *credibility(run, checks, runs),
        *(block for view in detailed_views(run) for block in findings(view)),
        *comparison(run, runs),
        *reproduction(run),
        *study_file(run),
        *(() if is_sampled_directly(run) else every_call(run)),
    )
    blocks = tuple(numbered((*first_page, *body)))
    return Report(
        title=title(project, run),
        identity=(
            Fact("Project", block.project),
            Fact("Revision", block.revision),
            Fact("Date", block.date),
        ),
        signatories=(Fact("Author", block.author), Fact("Checker", block.checker)),
        logo=_logo(block.logo),
        caution="" if run.converged else status_text(run).upper(),
        imprint=f"Written by AK Studio {version('akstudio')} on {date.today()}",
        summary=blocks[: len(first_page)],
        body=blocks[len(first_page) :],
    )


def _notes(project: Project, runs: Sequence[Run]) -> Iterator[Block]:
    notes = [project.title_block.notes.strip()]
    notes += [f"On the run “{run.name}”: {run.notes.strip()}" for run in runs if run.notes.strip()]
    if any(notes):
        yield Heading("Notes", 1)
        yield from (Paragraph(note) for note in notes if note)


def _logo(data: bytes) -> bytes:
    """The logo as a small PNG, which every format takes."""
    if not data:
        return b""
    try:
        with Image.open(io.BytesIO(data), formats=("PNG", "JPEG")) as given:
            if given.width * given.height > MAX_LOGO_PIXELS:
                raise InputError("logo", f"has more than the limit of {MAX_LOGO_PIXELS:,} pixels.")
            logo = ImageOps.exif_transpose(given).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError("logo", "is not a PNG or JPEG image that can be read.") from error
    logo.thumbnail(_LOGO_SIZE)
    png = io.BytesIO()
    logo.save(png, "PNG")
    return png.getvalue()
