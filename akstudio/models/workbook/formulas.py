"""A cell's formula as ironcalc is given it, with the cells that it reads.

Names and tables are written out as addresses. A range that stands where one value is wanted is cut
to the formula's own row or column, as Excel does outside an array formula.
"""

from __future__ import annotations

import re
from collections.abc import Container
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

from akstudio.models.workbook.lookups import nearest_lookup
from akstudio.models.workbook.references import References, spanning
from akstudio.models.workbook.syntax import (
    TEXT,
    Call,
    FormulaPart,
    Uncomputable,
    as_written,
    ends_in_lambda,
    parsed,
)
from akstudio.models.workbook.xlsx import (
    Area,
    Book,
    quoted,
)

_LONGEST = 100_000  # characters, once the names are written out


def _words(text: str) -> set[str]:
    return set(text.split())


_UNREPEATABLE = {"RAND", "RANDBETWEEN", "RANDARRAY", "NOW", "TODAY"}
_OF_PLACE = {"ROW", "COLUMN", "ROWS", "COLUMNS", "OFFSET"}  # these do not read their first argument
_HIDING_ERRORS = {"IFERROR", "ISERROR", "ISERR", "ISNUMBER"}
_CHOOSING = {"IF", "CHOOSE"}
_OF_ARRAYS = _words("""
    SUMPRODUCT MMULT MINVERSE MDETERM LOOKUP INDEX SUMXMY2 SUMX2MY2 SUMX2PY2 LINEST LOGEST TREND
    GROWTH FORECAST FORECAST.LINEAR SLOPE INTERCEPT RSQ CORREL PEARSON STEYX COVAR FREQUENCY XLOOKUP
    XMATCH FILTER SORT SORTBY UNIQUE LET LAMBDA""")  # even outside an array formula
# These take single values, and of an array ironcalc takes each in turn.
_OF_EACH = _words("""
    ABS SIGN SQRT POWER EXP LN LOG10 SIN COS TAN COT ASIN ACOS ATAN SINH COSH TANH ASINH ACOSH ATANH
    RADIANS DEGREES INT IFERROR IFNA SINGLE""")
_OF_VALUES = _OF_EACH | _words("""
    LOG ATAN2 TRUNC MOD ROUND ROUNDUP ROUNDDOWN MROUND CEILING FLOOR FACT GAMMA GAMMALN ERF ERFC
    NORMDIST NORMINV NORMSDIST NORMSINV NORM.DIST NORM.INV NORM.S.DIST NORM.S.INV NOT ISERROR ISERR
    ISNA ISNUMBER ISTEXT ISNONTEXT ISLOGICAL ISBLANK ISEVEN ISODD VALUE TEXT LEFT RIGHT MID LEN TRIM
    FIND SEARCH EXACT UPPER LOWER CONCATENATE INDIRECT""")
_GIVING_ARRAYS = _words("""
    OFFSET INDIRECT ROW COLUMN TRANSPOSE MMULT MINVERSE MUNIT SEQUENCE FILTER SORT SORTBY UNIQUE
    LINEST LOGEST TREND GROWTH FREQUENCY ANCHORARRAY LET MAP SCAN VSTACK HSTACK TAKE DROP""")
# By function, the arguments that are single values.
_SINGLE_PLACES: dict[str, Container[int]] = {
    **dict.fromkeys(("IF", "CHOOSE", "LOOKUP", "MATCH", "XLOOKUP", "XMATCH", "FORECAST"), (0,)),
    **dict.fromkeys(("VLOOKUP", "HLOOKUP"), (0, 2)),
    **dict.fromkeys(("LARGE", "SMALL", "COUNTIF", "SUMIF", "AVERAGEIF", "PERCENTILE"), (1,)),
    **dict.fromkeys(("INDEX", "OFFSET"), range(1, 5)),
    **dict.fromkeys(("SUMIFS", "AVERAGEIFS", "MAXIFS", "MINIFS"), range(2, 255, 2)),
    "COUNTIFS": range(1, 255, 2),
    **dict.fromkeys(_OF_VALUES, range(255)),
}


@dataclass
class Translation:
    """A formula in plain addresses."""

    text: str = ""
    reads: list[Area] = field(default_factory=list)
    roams: set[int] = field(default_factory=set)  # sheets on which it may read any cell
    functions: set[str] = field(default_factory=set)


def translate(book: Book, cell: Area) -> Translation:
    """The formula of this cell. Raises Uncomputable."""
    formula = book.sheets[cell.sheet].formulas[cell.corner]
    if formula.is_data_table:
        raise Uncomputable("is part of a what-if data table")
    writer = _Writer(book, cell, formula.origin)
    text = writer.expression(parsed(formula.text), _Wants.ARRAY if formula.array else _Wants.VALUE)
    # Of an array, an ordinary cell shows the first value. A subtotal must stay known as one.
    is_cut = not formula.array and "SUBTOTAL" not in writer.found.functions
    writer.found.text = f"=@({text})" if is_cut else f"={text}"
    return writer.found


class _Pick(NamedTuple):
    """A cell within a range, by formulas for its row and its column."""

    within: Area
    row: str
    column: str


class _Wants(Enum):
    """What a place in a formula takes."""

    VALUE = auto()
    RANGE = auto()  # a whole range, but arithmetic in it is on single values
    ARRAY = auto()


@dataclass
class _Writer(References):
    """Writes the terms of one cell's formula, and notes what they use."""

    found: Translation = field(default_factory=Translation)

    def expression(self, terms: list[FormulaPart], wants: _Wants) -> str:
        if len(terms) > 1 and wants is _Wants.RANGE:
            wants = _Wants.VALUE
        if len(text := "".join(self._term(term, wants) for term in terms)) > _LONGEST:
            raise Uncomputable("has a formula that is too long")
        return text

    def _term(self, term: FormulaPart, wants: _Wants) -> str:
        if not isinstance(term, Call) and (plain := term["sign"] or term["literal"]):
            return "#REF!" if plain.startswith("#REF!") else plain
        if areas := self.areas(term):
            if len(areas) > 1 and wants is _Wants.VALUE:
                raise Uncomputable("takes one value from several sheets")
            is_range = ":" in (term.name if isinstance(term, Call) else term["address"] or "")
            return ",".join(self._reading(area, wants, is_range) for area in areas)
        if isinstance(term, Call):
            return self._call(term, wants)
        name = term["name"] or term["address"]
        if definition := self._definition(name, self._sheets(term["sheet"])[0]):
            text = self._inner().expression(definition, _Wants.ARRAY)
            return f"(@({text}))" if wants is _Wants.VALUE else f"({text})"
        if name.upper() in ("TRUE", "FALSE") or name.startswith("_xlpm."):  # a name within LET
            return name
        raise Uncomputable(f"uses the undefined name '{name}'")

    def _reading(self, area: Area, wants: _Wants, is_range: bool) -> str:
        if wants is _Wants.VALUE and area.size > 1:
            row = area.top if area.top == area.bottom else self.here.top
            column = area.left if area.left == area.right else self.here.left
            whole, area = area, Area.cell(area.sheet, row, column)
            if not whole.holds(area):
                return "#VALUE!"
        self.found.reads.append(area)
        return self._spelt(area, is_range and wants is not _Wants.VALUE)

    def _spelt(self, area: Area, is_range: bool = False) -> str:
        """The area as ironcalc reads it, to which a range of one cell is not that cell."""
        name = self.book.sheets[area.sheet].name
        sheet = "" if area.sheet == self.here.sheet else f"{quoted(name)}!"
        return sheet + ":".join([area.address] * (2 if is_range and area.size == 1 else 1))

    def _call(self, call: Call, wants: _Wants) -> str:
        name, arguments = call.name.upper(), call.arguments
        if name == ":":
            return self._range_between(arguments[0][0], arguments[1][0])
        if not name and len(arguments) > 1:
            raise Uncomputable("joins several ranges in brackets")
        if name in _UNREPEATABLE:
            raise Uncomputable(f"calls {name}, and so changes by itself")
        if ends_in_lambda(definition := self._definition(name, self.here.sheet)):
            listed = ",".join(self.expression(each, _Wants.ARRAY) for each in arguments)
            return f"{self._inner().expression(definition, _Wants.ARRAY)}({listed})"
        texts = [self._argument(name, n, each, wants) for n, each in enumerate(arguments)]
        if name in ("", "("):
            return f"({','.join(texts)})"
        if name in ("SINGLE", "ANCHORARRAY"):
            return f"(@({texts[0]}))" if name == "SINGLE" else f"{texts[0]}#"
        if not name.startswith("_XLPM."):  # a function that LET has named
            self.found.functions.add(name)
        # ironcalc takes most arrays for one value here, and some of them in silence.
        arrays = {
            f"_each{place}": place
            for place, each in enumerate(arguments if wants is _Wants.ARRAY else ())
            if name not in _OF_EACH | _CHOOSING and place in _SINGLE_PLACES.get(name, ())
            if self._may_be_array(each)
        }
        listed = ",".join(texts[place] for place in arrays.values())
        for stand_in, place in arrays.items():
            texts[place] = stand_in
        text = self._mended(name, arguments, texts, wants)
        if wants is _Wants.VALUE and name in ("OFFSET", "INDIRECT"):  # or it stays a range
            return f"(@({text}))"
        return f"MAP({listed},LAMBDA({','.join(arrays)},{text}))" if arrays else text

    def _mended(
        self, name: str, arguments: list[list[FormulaPart]], texts: list[str], wants: _Wants
    ) -> str:
        """The call, in terms in which ironcalc gives what Excel does."""
        if name == "INDIRECT":
            self.found.roams.update(range(len(self.book.sheets)))
            texts[0] = self._with_names_as_addresses(texts[0])
        if name == "TEXT" and (fixed := re.fullmatch(r'"0\.(0+)"', texts[-1])):  # 0.9346 gave 0.94
            texts[0] = f"ROUND({texts[0]},{len(fixed[1])})"
        if name == "TREND" and len(texts) == 3 and not self._may_be_array(arguments[2]):
            return f"FORECAST({texts[2]},{texts[0]},{texts[1]})"  # TREND fails along a row
        if name in _HIDING_ERRORS and not (wants is _Wants.ARRAY and name in _OF_EACH):
            return _passing_on_own_errors(name, texts)
        keys = self._area_of(arguments[1]) if arguments[1:] else None
        lookup = nearest_lookup(self.book, name, texts, keys, partial(self._spelt, is_range=True))
        return lookup or f"{name}({','.join(texts)})"

    def _may_be_array(self, terms: list[FormulaPart]) -> bool:
        return any(map(self._may_give_array, terms))

    def _may_give_array(self, term: FormulaPart) -> bool:
        if areas := self.areas(term):
            return areas[0].size > 1
        if not isinstance(term, Call):
            definition = self._definition(term["name"] or "", self.here.sheet)
            is_array = term[0].strip().startswith(("{", "_xlpm."))
            return is_array or (bool(definition) and self._inner()._may_be_array(definition))
        name = term.name.upper()
        if name == "INDEX" and {"", "0"} & set(map(as_written, term.arguments[1:])):
            return True
        places = range(255) if name in ("", *_CHOOSING) else _SINGLE_PLACES.get(name, ())
        passed_on = (each for place, each in enumerate(term.arguments) if place in places)
        return name in (":", *_GIVING_ARRAYS) or any(map(self._may_be_array, passed_on))

    def _argument(self, function: str, place: int, terms: list[FormulaPart], outer: _Wants) -> str:
        if function in _OF_PLACE and place == 0 and len(terms) == 1:
            pick = None if (area := self._area_of(terms)) else self._picked(terms[0])
            within = pick.within if pick else area
            if function == "OFFSET":
                self.found.roams.update([within.sheet] if within else range(len(self.book.sheets)))
            if within:
                return self._offset(*pick) if pick else self._spelt(within)
        if outer is _Wants.ARRAY or not function or (function in _CHOOSING and place):
            return self.expression(terms, outer)
        if place in _SINGLE_PLACES.get(function, ()):
            return self.expression(terms, _Wants.VALUE)
        return self.expression(terms, _Wants.ARRAY if function in _OF_ARRAYS else _Wants.RANGE)

    def _range_between(self, first: FormulaPart, last: FormulaPart) -> str:
        """A range such as INDEX(x, i):INDEX(x, i + 1), which ironcalc knows only as an OFFSET."""
        one, other = self._picked(first), self._picked(last)
        if one is None or other is None:
            raise Uncomputable("makes a range whose ends are neither cells nor a plain INDEX")
        self.found.reads.append(spanning(one.within, other.within))
        names, starts, sizes = "", list[str](), list[str]()
        for a, b, *ends in ("_a", "_b", one.row, other.row), ("_c", "_d", one.column, other.column):
            is_one = ends[0] == ends[1]
            names += "" if is_one else f"{a},{ends[0]},{b},{ends[1]},"
            starts.append(ends[0] if is_one else f"MIN({a},{b})")
            sizes.append("1" if is_one else f"ABS({b}-{a})+1")
        text = self._offset(one.within, *starts, *sizes)
        return f"LET({names}{text})" if names else text

    def _offset(self, area: Area, row: str, column: str, *size: str) -> str:
        start = self._spelt(Area.cell(area.sheet, 1, 1))
        return f"OFFSET({start},{row}-1,{column}-1{''.join(f',{each}' for each in size)})"

    def _picked(self, term: FormulaPart) -> _Pick | None:
        """The one cell that an address or an INDEX stands for."""
        if areas := self.areas(term):
            return _Pick(areas[0], *map(str, areas[0].corner)) if areas[0].size == 1 else None
        if not isinstance(term, Call) or term.name.upper() != "INDEX":
            return None
        if not (area := self._area_of(term.arguments[0])):
            return None
        texts = [self.expression(each, _Wants.VALUE) for each in term.arguments[1:]]
        if len(texts) == 1 and (area.top == area.bottom or area.left == area.right):
            texts.insert(area.top < area.bottom, "1")
        if len(texts) != 2 or {"", "0"} & set(texts):
            return None
        row = _counted(area.top, area.bottom, texts[0])
        return _Pick(area, row, _counted(area.left, area.right, texts[1]))

    def _with_names_as_addresses(self, text: str) -> str:
        """The INDIRECT of ironcalc takes only an address."""
        if "!" in "".join(re.findall(TEXT, text)) or text.startswith("ADDRESS("):
            return text
        pairs = []
        for name in {name for _, name in self.book.names} | self.book.tables.keys():
            try:
                areas = self.areas(parsed(name)[0])
            except Uncomputable:
                continue
            places = (f"{quoted(self.book.sheets[a.sheet].name)}!{a.address}" for a in areas[:1])
            pairs += [f'"{name}","{place.replace(chr(34), 2 * chr(34))}"' for place in places]
        listed = ";".join(sorted(pairs))
        return f"IFNA(VLOOKUP({text},{{{listed}}},2,FALSE),{text})" if pairs else text


def _counted(first: int, last: int, pick: str) -> str:
    """The number of the row or column that INDEX picks, or its error."""
    if pick == "1":
        return str(first)
    return f"LET(_n,INT({pick}),IF(MEDIAN(1,_n,{last - first + 1})-_n,#REF!,{first - 1}+_n))"


def _passing_on_own_errors(function: str, arguments: list[str]) -> str:
    """IFERROR and its kin must not hide what ironcalc cannot do, whose codes lie above 100."""
    tried, *others = arguments
    is_own = f"IFERROR(ERROR.TYPE({tried}),0)>100"
    if function == "IFERROR":
        return f"IFERROR({tried},IF({is_own},{tried},{','.join(others)}))"
    return f"IF({is_own},{tried},{function}({tried}))"
