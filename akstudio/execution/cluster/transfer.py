"""Files between this machine and a worker, in pieces, so that their size costs no memory."""

import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

PIECE_BYTES = 4_000_000

Span = tuple[str, int, int, bool]
"""A path, where a piece starts and ends in it, and whether it is the first of that file."""

Piece = tuple[str, bytes, bool]


def batches(wanted: Mapping[str, range]) -> Iterator[list[Span]]:
    """The wanted bytes of each file, in order and in batches. Small files travel together."""
    batch: list[Span] = []
    size = 0
    for path, whole in wanted.items():
        for start in whole[::PIECE_BYTES] or [whole.start]:
            end = min(start + PIECE_BYTES, whole.stop)
            batch.append((path, start, end, start == whole.start))
            size += end - start
            if size >= PIECE_BYTES:
                yield batch
                batch, size = [], 0
    if batch:
        yield batch


def piece_of(source: bytes | Path, span: Span) -> Piece:
    path, start, end, is_first = span
    if isinstance(source, bytes):
        return path, zlib.compress(source[start:end], 1), is_first
    with source.open("rb") as file:
        file.seek(start)
        return path, zlib.compress(file.read(end - start), 1), is_first


def read_pieces(folder: str, spans: Iterable[Span]) -> list[Piece]:
    return [piece_of(Path(folder, span[0]), span) for span in spans]


def write_pieces(folder: str, pieces: Iterable[Piece]) -> None:
    for path, data, is_first in pieces:
        (target := Path(folder, path)).parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb" if is_first else "ab") as file:
            file.write(zlib.decompress(data))


def names_in(folder: str) -> list[str]:
    return [entry.name for entry in Path(folder).iterdir()]


def listing(folder: str, paths: Iterable[str] | None) -> dict[str, tuple[int, float]]:
    """The size and the date of those that are files; with no paths, of all files."""
    root = Path(folder)
    if paths is None:
        paths = [file.relative_to(root).as_posix() for file in root.rglob("*")]
    facts = {path: (root / path).stat() for path in paths if (root / path).is_file()}
    return {path: (each.st_size, each.st_mtime) for path, each in facts.items()}
