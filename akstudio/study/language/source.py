"""An expression's text: parsing it, and pointing at a place in it."""

import ast
import io
import keyword
import re
import tokenize
import unicodedata
import warnings
from bisect import bisect
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from operator import itemgetter

from akstudio.doubts import Ambiguity, Choice, Doubt
from akstudio.errors import InputError
from akstudio.limits import MAX_EXPRESSION_LENGTH
from akstudio.study.language.names import spelling
from akstudio.text import with_plain_line_ends

DECIMAL_COMMA = "A comma cannot stand in a number: write a decimal point, as in 1.5."

# What word processors put in. One character stands for one, so columns keep their meaning.
_TYPESET = str.maketrans("−–‐‑×·⋅∗÷∕\u00a0\u2009\u202f\u200b\ufeff\f", "----****//      ")
_WORD_OR_COMMENT = re.compile(r"#[^\n]*|(?<![\w.])[^\W\d]\w*")
_IN_PLACE = {
    "superscript": "a power as x**2",
    "square root": "sqrt(x)",
    "less-than or": "<=",
    "greater-than or": ">=",
}
_ENDS_IN_WHOLE_NUMBER = re.compile(r"(?<![\w.])\d+$")
# To Python, 5% + b is the remainder of 5 over +b.
_PERCENTAGE = re.compile(r"(?<![\w.])[\d.]++ ?%(?=\s*(?:[-+*/),]|$))")
_GROUP = 100  # terms
_WITHIN_A_TERM = ("*", "/", "//", "%", "**", ".", "+", "-", "~")
_OPEN, _CLOSE = "+(0", ")"  # the zero leaves the first sign of a group a binary one

_Place = tuple[int, int]  # a line from 1, and a character from 0


class ExpressionError(InputError):
    """An error in an expression, at a `line` and `column` from 1, and `length` characters long."""

    def __init__(self, cause: str, line: int = 1, column: int = 1, length: int = 1) -> None:
        super().__init__(f"expression, line {line}, column {column}", cause)
        self.args = (cause, line, column, length)
        self.line = line
        self.column = column
        self.length = length


class AmbiguousComma(ExpressionError, Ambiguity):
    """A comma between digits, which may part two values or be a decimal one."""

    def __init__(self, before: str, after: str, at: ExpressionError) -> None:
        whole, decimals = re.findall(r"\d+$", before)[0], re.findall(r"^\d+", after)[0]
        readings = {"One number": ".", "Two values": ", "}
        if len(decimals) == 3 and whole != "0":
            readings["Thousands"] = ""
        typed = f"{before},{after}"
        choices = [
            Choice(f"{reading}: {whole}{mark}{decimals}", typed, before + mark + after)
            for reading, mark in readings.items()
        ]
        cause = (
            f"The comma in {whole},{decimals} could mean two things. Write {whole}.{decimals} for "
            f"one number, or {whole}, {decimals} with a blank for two values."
        )
        Ambiguity.__init__(self, Doubt.DECIMAL_COMMA, at.place, cause, *choices)
        self.line, self.column, self.length = at.line, at.column - len(whole) - 1, len(whole) + 1
        self.length += len(decimals)


class Source:
    """An expression's text.

    The `derived` formulas stand unseen before it, as lines of their own.
    """

    def __init__(self, text: str, derived: Mapping[str, str] | None = None) -> None:
        if len(text) > MAX_EXPRESSION_LENGTH:
            raise ExpressionError(f"The limit is {MAX_EXPRESSION_LENGTH:,} characters.")
        self._typed = with_plain_line_ends(text).split("\n")
        lines = [line.translate(_TYPESET) for line in self._typed]
        code = [line for line in lines if line.strip() and not line.lstrip().startswith("#")]
        margin = len(code[0]) - len(code[0].lstrip()) if code else 0
        self._indents = [min(margin, len(line) - len(line.lstrip())) for line in lines]
        self._derived, self.is_empty = list(derived or {}), not code
        before = [f"{name} = {formula.strip()}" for name, formula in (derived or {}).items()]
        self._typed[:0], self._indents[:0] = before, [0] * len(before)
        lines[:0] = (line.translate(_TYPESET) for line in before)
        self._lines = [line[indent:] for line, indent in zip(lines, self._indents, strict=True)]
        self._encoded = [line.encode(errors="replace") for line in self._lines]

    def statements(self) -> list[ast.stmt]:
        self._refuse_percentage()
        try:
            with warnings.catch_warnings(action="ignore", category=SyntaxWarning):
                return self._parsed().body
        except SyntaxError as error:
            raise self._explained(error) from None
        except (RecursionError, MemoryError):
            raise ExpressionError("This is nested too deeply. Split it into lines.") from None
        except ValueError:
            raise ExpressionError("This holds a character that is not text.") from None

    def text_of(self, node: ast.expr | ast.stmt) -> str:
        """The node as it was typed, up to the end of its first line."""
        end = node.end_col_offset if node.end_lineno == node.lineno else None
        return self._encoded[node.lineno - 1][node.col_offset : end].decode()

    def error(self, node: ast.expr | ast.stmt, cause: str) -> ExpressionError:
        # The syntax tree counts UTF-8 bytes.
        before = self._encoded[node.lineno - 1][: node.col_offset].decode()
        column = self._indents[node.lineno - 1] + len(before) + 1
        return self._error(cause, node.lineno, column, max(len(self.text_of(node)), 1))

    def split_number(self, values: Sequence[ast.expr]) -> ast.expr | None:
        """The first of these values that may be the decimals of the one before, as in 1,5."""
        for before, after in pairwise(values):
            is_tight = self._between(before, after) == "," and self.text_of(after)[0].isdigit()
            if is_tight and _ENDS_IN_WHOLE_NUMBER.search(self.text_of(before)):
                return after
        return None

    def refuse_decimal_comma(self, values: Sequence[ast.expr], fewest: int) -> None:
        """Refuses a comma between digits, unless the function needs both values apart."""
        if len(values) > fewest and (decimals := self.split_number(values)):
            at = self.error(decimals, "")
            typed = self._typed[decimals.lineno - 1]
            raise AmbiguousComma(typed[: at.column - 2], typed[at.column - 1 :], at)

    def _error(self, cause: str, line: int, column: int, length: int = 1) -> ExpressionError:
        error = ExpressionError(cause, line - len(self._derived), column, length)
        if line <= len(self._derived):
            error.place = f"derived '{self._derived[line - 1]}'"
        return error

    def _between(self, before: ast.expr, after: ast.expr) -> str:
        if before.end_lineno != after.lineno:
            return ", "
        return self._encoded[after.lineno - 1][before.end_col_offset : after.col_offset].decode()

    def _refuse_percentage(self) -> None:
        for number, line in enumerate(self._lines):
            if found := _PERCENTAGE.search(line.partition("#")[0]):
                cause = "Write a percentage as a fraction, such as 0.05 for 5%."
                column = self._indents[number] + found.start() + 1
                raise self._error(cause, number + 1, column, len(found[0]))

    def _parsed(self) -> ast.Module:
        try:
            return ast.parse("\n".join(self._lines))
        except RecursionError:
            return parse_in_groups(self._lines)

    def _explained(self, error: SyntaxError) -> ExpressionError:
        number = min(max(error.lineno or 1, 1), len(self._lines))
        line = self._lines[number - 1]
        start = min(max(error.offset or 1, 1), max(len(line), 1)) - 1
        if stray := re.match(r"invalid (?:non-printable )?character.*U\+(\w+)", error.msg):
            character = chr(int(stray[1], 16))
            start = max(line.find(character), 0)
            name = unicodedata.name(character, f"U+{stray[1]}").lower()
            hint = next((f" Write {text}." for word, text in _IN_PLACE.items() if word in name), "")
            cause = f"The character {character!r} ({name}) cannot be used.{hint}"
        elif isinstance(error, IndentationError):
            cause = "This line is indented. To carry a formula over lines, put it in brackets."
        elif "leading zeros" in error.msg and line[:start].endswith(","):
            cause = DECIMAL_COMMA
        elif "invalid decimal literal" in error.msg or "forgot a comma" in error.msg:
            cause = "An operator is missing here. Write a product as 2*x."
        elif "integer string conversion" in error.msg:
            cause = "This number is too large."
        elif error.msg == "invalid syntax":
            cause = "This cannot be read: an operator, a value or a bracket is missing."
        else:
            cause = f"{error.msg[:1].upper()}{error.msg[1:].rstrip('.?')}."
        return self._error(cause, number, self._indents[number - 1] + start + 1)


def with_powers(text: str) -> str:
    """The text with ** in place of each ^, except in comments."""
    return re.sub(r"#[^\n]*|\^", lambda found: "**" if found[0] == "^" else found[0], text)


def rename_in_expression(text: str, old: str, new: str) -> str:
    """Renames a value, even in unfinished text."""
    return substituted(text, {spelling(old): new})


def substituted(text: str, texts: Mapping[str, str]) -> str:
    """The text with these in place of the values of those spellings.

    Functions and comments stay.
    """

    def replaced(word: re.Match[str]) -> str:
        is_function = re.match(r"[ \t]*\(|\.[^\W\d]", text[word.end() : word.end() + 20])
        return word[0] if is_function else texts.get(spelling(word[0]), word[0])

    return _WORD_OR_COMMENT.sub(replaced, text)


class _GroupedLine:
    """A line with brackets put into it, from left to right. Offsets count UTF-8 bytes."""

    def __init__(self, typed: str) -> None:
        self._typed = typed
        self.text = bytearray(typed.encode())
        self._inserts = [(0, 0, 0)]  # the offset in `text`, that as typed, and all bytes added

    def insert(self, column: int, brackets: str) -> None:
        typed_offset, added = len(self._typed[:column].encode()), self._inserts[-1][2]
        offset = typed_offset + added
        self.text[offset:offset] = brackets.encode()
        self._inserts.append((offset, typed_offset, added + len(brackets)))

    def as_typed(self, offset: int) -> int:
        _, typed_offset, added = self._inserts[bisect(self._inserts, offset, key=itemgetter(0)) - 1]
        return max(offset - added, typed_offset)


def parse_in_groups(lines: Sequence[str]) -> ast.Module:
    """Parses valid lines that hold a sum of thousands of terms, which Python's parser refuses.

    Brackets are put around each 100 terms, and the nodes keep the places that they had without
    them.
    """
    grouped = [_GroupedLine(line) for line in lines]
    for (number, column), brackets in _brackets("\n".join(lines)):
        grouped[number - 1].insert(column, brackets)
    tree = ast.parse(b"\n".join(line.text for line in grouped).decode())
    for node in ast.walk(tree):
        if isinstance(node, ast.expr | ast.stmt):
            first, last = grouped[node.lineno - 1], grouped[(node.end_lineno or node.lineno) - 1]
            node.col_offset = first.as_typed(node.col_offset)
            node.end_col_offset = last.as_typed(node.end_col_offset or 0)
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
