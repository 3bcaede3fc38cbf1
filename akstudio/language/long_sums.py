"""Python's parser refuses a sum of some thousand terms, so such a sum is read in groups."""

import ast
import io
import keyword
import tokenize
from collections import defaultdict
from collections.abc import Iterator, Sequence

_GROUP = 100  # terms
_WITHIN_A_TERM = ("*", "/", "//", "%", "**", ".", "+", "-", "~")
_OPEN, _CLOSE = "+(0", ")"  # the zero leaves the first sign of a group a binary one

_Place = tuple[int, int]  # a line from 1, and a character from 0


def parse_in_groups(lines: Sequence[str]) -> ast.Module:
    """Of lines that are valid. The nodes keep the places that they have in these lines."""
    inserts: dict[int, list[tuple[int, bytes]]] = defaultdict(list)
    for (number, column), text in _brackets("\n".join(lines)):
        inserts[number].append((len(lines[number - 1][:column].encode()), text.encode()))
    grouped = [bytearray(line.encode()) for line in lines]
    for number, listed in inserts.items():
        for offset, inserted in reversed(listed):
            grouped[number - 1][offset:offset] = inserted
    tree = ast.parse(b"\n".join(grouped).decode())
    for node in ast.walk(tree):
        if isinstance(node, ast.expr | ast.stmt):
            node.col_offset = _as_typed(node.col_offset, inserts[node.lineno])
            node.end_col_offset = _as_typed(node.end_col_offset or 0, inserts[node.end_lineno or 0])
    return tree


def _brackets(text: str) -> Iterator[tuple[_Place, str]]:
    signs = [0]  # in the sum that is being read, at each depth of brackets
    after_value, value_end = False, (1, 0)
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        if token.type in (tokenize.NL, tokenize.COMMENT):
            continue
        word, closes = token.string, token.string in (")", "]")
        is_name = token.type == tokenize.NAME and not keyword.iskeyword(word)
        is_value = is_name or token.type == tokenize.NUMBER
        if word in ("+", "-") and after_value:
            signs[-1] += 1
            if signs[-1] % _GROUP == 0:
                yield token.start, _CLOSE * (signs[-1] > _GROUP) + _OPEN
        elif word in ("(", "["):
            signs.append(0)
        elif not (is_value or word in _WITHIN_A_TERM):
            if signs[-1] >= _GROUP:
                yield value_end, _CLOSE
            signs[-1:] = [] if closes else [0]
        after_value, value_end = is_value or closes, token.end


def _as_typed(offset: int, inserts: Sequence[tuple[int, bytes]]) -> int:
    for place, inserted in inserts:
        if offset <= place:
            break
        offset = max(offset - len(inserted), place)
    return offset
