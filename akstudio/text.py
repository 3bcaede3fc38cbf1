"""Text as users' editors and tools really save it."""

import locale
from pathlib import Path

from akstudio.errors import InputError

_UNICODE = "ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"
_CODE_PAGES = "cp1252", "gb18030", "cp932"
"""With Cyrillic or Korean among them, many a Western text with a few accents is taken for those."""
_FORMULA_STARTS = ("=", "+", "-", "@")


def encoding_of(data: bytes) -> str:
    """The codec of these bytes. It keeps a byte-order mark as text, and so can start anywhere."""
    import chardet

    known = (*_UNICODE, *_CODE_PAGES, locale.getencoding())
    found = chardet.detect(
        data, max_bytes=len(data) + 1, include_encodings=known, compat_names=False
    )
    name = found["encoding"] or "ascii"
    if name in ("utf-16", "utf-32"):
        return f"{name}-le" if data.startswith(b"\xff") else f"{name}-be"
    return "utf-8" if name in ("ascii", "utf-8-sig") else name


def decode_text(data: bytes) -> str:
    """The text in `data`, with its line ends as they are. Never fails."""
    return data.decode(encoding_of(data), "replace").removeprefix("\ufeff")


def with_plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def shortened(text: str, length: int = 60) -> str:
    """The text on one line, cut to a length that suits a label or a message."""
    line = " ".join(text.split())
    return line if len(line) <= length else line[: length - 1] + "…"


def read_limited(path: Path, limit: int) -> bytes:
    """The bytes of a file that the user named, which may have at most `limit` of them."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(str(path), "there is no such file.") from None
    except OSError as error:
        raise InputError(str(path), f"cannot be read: {error.strerror}.") from None
    if len(data) > limit:
        raise InputError(str(path), f"is larger than the limit of {limit / 1e6:g} MB.")
    return data


def inert(text: str) -> str:
    """The text for a CSV cell, after an apostrophe if Excel would take it for a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
