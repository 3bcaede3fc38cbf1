"""Text as users' editors and tools really save it."""

import codecs
import locale
import re
from pathlib import Path

from akstudio.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "gb18030", "cp932", "cp949", "cp950"]


def encoding_of(data: bytes) -> str:
    """What a byte-order mark or the zero bytes show; else UTF-8 if it fits; else Windows-1252."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    even_zeros, odd_zeros = start[0::2].count(0), start[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(start) / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def bare_encoding(data: bytes) -> str:
    """Like `encoding_of`, but it keeps a byte-order mark as text, and so can start anywhere."""
    encoding = encoding_of(data)
    if encoding in ("utf-16", "utf-32"):
        return f"{encoding}-le" if data.startswith(b"\xff") else f"{encoding}-be"
    return encoding.removesuffix("-sig")


def decode_text(data: bytes) -> str:
    """The text in `data`, with its line ends as they are. Never fails."""
    encoding = encoding_of(data)
    if encoding == "cp1252":
        encoding = _legacy_encoding(data)
    return data.decode(encoding, errors="replace")


def guessed_encoding(data: bytes) -> str:
    """The encoding that `decode_text` takes, where nothing in the data proves it; else nothing."""
    return _legacy_encoding(data) if encoding_of(data) == "cp1252" else ""


def _legacy_encoding(data: bytes) -> str:
    """Windows saves in its own code page. Elsewhere, whole words of accents mean another script."""
    start = data[:100_000]
    as_utf8 = start.decode("utf-8", errors="replace")
    damaged = as_utf8.count("\ufffd")
    if sum(not letter.isascii() for letter in as_utf8) > 3 * damaged:
        return "utf-8"
    if (own := locale.getencoding()).startswith("cp"):
        return own
    if not re.search(rb"[\x80-\xff]{4}", start):
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(start, cp_isolation=_OTHER_SCRIPTS).best()
    if guess is None:
        return "cp1252"
    # Chinese read as Korean is a mix of the two scripts, which Korean itself hardly ever is.
    is_mixed = guess.encoding == "cp949" and re.search("[\u4e00-\u9fff]", str(guess))
    return "gb18030" if is_mixed else guess.encoding


def with_plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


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
