"""A solver's output as blocks of text, read on demand so that its size does not matter."""

import re
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from itertools import accumulate
from pathlib import Path
from typing import Any

from akstudio.models.outcome import SolverError
from akstudio.models.readers.numbers import refuse_if_run_together
from akstudio.text import encoding_of, shortened, with_plain_line_ends

OMISSION = "… (the start of this large file is not shown)\n"

BLOCK_BYTES = 1 << 20
_REACH = 1 << 16  # how far a block may stretch to end with a line
_LINES_AT_A_TIME = 2048
_COLOUR_CODE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\([0-B])")

Blocks = Sequence[str]
"""A text in pieces that end with a line."""


class OutputText(Sequence[str]):
    """A file's text in blocks of whole lines, with plain line ends and without colour codes."""

    def __init__(self, file: Path) -> None:
        self._file = file
        self.size = file.stat().st_size
        self._codec = encoding_of(self._bytes(0, 4096))

    def __len__(self) -> int:
        return max(-(-self.size // BLOCK_BYTES), 1)

    def __getitem__(self, index: Any) -> Any:
        block = range(len(self))[index]
        return self.between(self._boundary(block), self._boundary(block + 1))

    def between(self, start: int, stop: int) -> str:
        """The text of these bytes.

        Each block's encoding is found anew, as ASCII may last for long.
        """
        data = self._bytes(start, stop - start)
        is_known = self._codec.endswith(("-le", "-be")) or data.isascii()
        text = data.decode(self._codec if is_known else encoding_of(data), "replace")
        text = _COLOUR_CODE.sub("", text)
        return with_plain_line_ends(text.removeprefix("\ufeff").replace("\0", " "))

    def _boundary(self, block: int) -> int:
        start = block * BLOCK_BYTES
        if not 0 < start < self.size:
            return min(start, self.size)
        ahead = self._bytes(start, _REACH)
        for gap in "\n\r ":
            mark = gap.encode(self._codec)
            found = ahead.find(mark)
            while found > 0 and found % len(mark):
                found = ahead.find(mark, found + 1)
            if found >= 0:
                return start + found + len(mark)
        return self.size if len(ahead) < _REACH else start

    def _bytes(self, start: int, count: int) -> bytes:
        with self._file.open("rb") as stream:
            stream.seek(start)
            return stream.read(count)


class Lines:
    """A text's lines, counted from 0. Only the blocks that were used last are held in memory."""

    def __init__(self, blocks: Blocks) -> None:
        self.blocks = blocks
        counts = (block.count("\n") + (block[-1:] not in ("", "\n")) for block in blocks)
        self._starts = [0, *accumulate(counts)]
        self._lines_in = lru_cache(maxsize=3)(lambda block: lines_of(blocks[block]))
        self._latest = 0, list[str]()
        self.holding = cache(self._holding)

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, index: int) -> str:
        start, lines = self._latest
        if not start <= index < start + len(lines):
            block = bisect_right(self._starts, index) - 1
            start, lines = self._latest = self._starts[block], self._lines_in(block)
        return lines[index - start]

    def between(self, start: int, stop: int) -> list[str]:
        return [self[index] for index in range(max(start, 0), min(stop, len(self)))]

    def _holding(self, text: str, fold: Callable[[str], str] = str) -> list[int]:
        """The lines that hold this text, from the last to the first."""
        blocks = (block for block, part in enumerate(self.blocks) if text in fold(part))
        lines = (each for b in blocks for each in enumerate(self._lines_in(b), self._starts[b]))
        return [index for index, line in lines if text in fold(line)][::-1]

    def first_unlike(
        self, pattern: re.Pattern[str], start: int, stop: int, fold: Callable[[str], str] = str
    ) -> int:
        """The first of these lines that the pattern does not match, or else `stop`.

        Lines that are the same once they are folded are matched only once.
        """
        count = 1
        while start < stop:
            lines = fold("\n".join(self.between(start, min(start + count, stop)))).split("\n")
            for line in dict.fromkeys(lines):
                if not pattern.match(line):
                    return start + lines.index(line)
            start, count = start + count, min(2 * count, _LINES_AT_A_TIME)
        return stop

    def is_ended(self, index: int) -> bool:
        """Whether the line has a line end, as the last one of a cut file has not."""
        return index < len(self) - 1 or self.blocks[-1].endswith("\n")

    def named(self, index: int) -> str:
        """The line as a message quotes it."""
        return f"line {index + 1:,} ('{shortened(self[index])}')"

    def refuse_if_run_together(self, index: int, line: str) -> None:
        try:
            refuse_if_run_together(line)
        except SolverError as error:
            raise SolverError(f"in line {index + 1:,}, {error}") from None


def lines_of(block: str) -> list[str]:
    # Not splitlines(): the form feeds of a Fortran listing do not start a line.
    return block.removesuffix("\n").split("\n") if block else []


def line_around(text: str, position: int) -> tuple[int, int]:
    end = text.find("\n", position)
    return text.rfind("\n", 0, position) + 1, len(text) if end < 0 else end


def array_format(start: bytes) -> str:
    """HDF5 or VTU for a file of arrays that starts with these bytes, and else nothing."""
    if any(start.startswith(b"\x89HDF\r\n", offset) for offset in (0, 512, 1024, 2048)):
        return "HDF5"
    return "VTU" if re.match(rb"[^<]{0,9}(?:<[?!][^>]*>\s*)*<VTKFile", start) else ""


def bytes_of_arrays(file: Path, limit: int) -> bytes | None:
    """All of a VTU or HDF5 file that is no larger than the limit."""
    with file.open("rb") as stream:
        is_wanted = array_format(stream.read(4096)) and file.stat().st_size <= limit
    return file.read_bytes() if is_wanted else None


def end_of(file: Path, length: int) -> str:
    """The last so many characters of a file, or nothing if it cannot be read."""
    try:
        text = OutputText(file)
        return text.between(max(text.size // 4 - length, 0) * 4, text.size)[-length:]
    except OSError:
        return ""


def excerpt_of(file: Path, length: int) -> str | None:
    """All of a file, or its end if it is longer than this, and None if it is not text."""
    sample = end_of(file, 4096)
    if sum(not (c.isprintable() or c.isspace()) for c in sample) > len(sample) / 50:
        return None
    text = end_of(file, length)
    return text if len(text) < length else OMISSION + text.partition("\n")[2]
