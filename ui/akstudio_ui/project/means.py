"""The point at which placeholders are judged while the study is being typed."""

from contextlib import suppress

from akstudio.errors import InputError
from akstudio_ui.project.document import Document
from akstudio_ui.variables.row import mean_of


def means_of(document: Document) -> dict[str, float]:
    """Of the variables and constants, even while some of them are unfinished."""
    data = document.data
    with suppress(InputError):
        return document.inputs().means_and_constants
    typed = {str(table.get("name")): mean_of(table) for table in data.get("variables", [])}
    values = typed | data.get("constants", {})
    return {name: float(v) if isinstance(v, int | float) else 1.0 for name, v in values.items()}
