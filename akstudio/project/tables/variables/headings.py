"""What a column holds. A heading is understood whole, or not at all."""

import re
import unicodedata
from dataclasses import dataclass

from akstudio.project.tables.units import is_unit
from akstudio.study.distributions.families import PARAMETERS
from akstudio.study.tables.grid import split_unit

# Headings with their case, accents, blanks and punctuation taken out. Where a table has two for
# one key, the earlier in this list is used.
_HEADINGS = {key: key.replace("_", "") for key in PARAMETERS} | {
    "name": "symbol name variablename variable randomvariable variables var rv parameter input "
    "quantity nom nombre constant constants",
    "distribution": "distribution distributiontype dist distr distrib probabilitydistribution "
    "family pdf law type verteilung loi distribucion",
    "mean": "mean meanvalue average avg μ mu expectedvalue mittelwert moyenne media",
    "std": "std stddev stdev standarddeviation stddeviation standarddev sd σ sigma deviation "
    "standardabweichung ecarttype",
    "cov": "cov cv coefficientofvariation coeffofvariation coefofvariation coeffofvar v δ σμ rsd "
    "variationskoeffizient",
    "variance": "variance σ2",
    "lower": "lower lowerbound lowerlimit min minimum low lb",
    "upper": "upper upperbound upperlimit max maximum high ub",
    "shift": "shift offset threshold",
    "cut_low": "truncateleft truncatelow truncatelower truncatemin truncatebelow truncmin "
    "lowertruncation lefttruncation truncationlower truncationmin lowercutoff",
    "cut_high": "truncateright truncatehigh truncateupper truncatemax truncateabove truncmax "
    "uppertruncation righttruncation truncationupper truncationmax uppercutoff",
    "location": "location loc locationparameter",
    "scale": "scale scaleparameter",
    "shape": "shape shapeparameter",
    "mode": "mode mostlikely",
    "xi": "xi ξ",
    "dof": "dof df degreesoffreedom",
    "largest_of": "largestof maximumof",
    "characteristic": "characteristic characteristicvalue xk nominal nominalvalue",
    "fractile": "fractile",
    "value": "value",
    "first": "parameter1 param1 par1 p1",
    "second": "parameter2 param2 par2 p2",
    "others": "otherparameters parameters",
    "unit": "unit units einheit unite unidad",
    "description": "description meaning comment comments note notes remark remarks beschreibung",
}
_RANKED = {
    heading: (key, rank)
    for key, headings in _HEADINGS.items()
    for rank, heading in enumerate(headings.split())
}
ENDS = ("lower", "upper", "cut_low", "cut_high")
WORDS = ("name", "distribution", "others", "unit", "description")
NUMERIC = tuple(key for key in _HEADINGS if key not in WORDS)

TITLES = {key: key.replace("_", " ").capitalize() for key in (*WORDS[:2], *NUMERIC, *WORDS[2:])} | {
    "cov": "CoV",
    "log_mean": "Mean of ln X",
    "log_std": "Std of ln X",
    "cut_low": "Truncate below",
    "cut_high": "Truncate above",
    "dof": "Degrees of freedom",
    "first": "Parameter 1",
    "second": "Parameter 2",
    "others": "Other parameters",
}
"""By key, a heading that stands for it."""

_BRACKETED = re.compile(r"[\[(]((?:[^\[\]()]|\([^()]*\))*)[\])]")
_PERCENT = re.compile(r"(?:\bin )?(?:%|\bper ?cent(?:age)?\b|\bpct\b)(?: of (?:the )?mean)?", re.I)
_LOGARITHM = re.compile(r"(?:\bof |_|\b|(?<=[μσ]))ln(?:[ _]?x|\(x\))?(?![^\W_])", re.I)
_FRACTILE = re.compile(
    r"[pq] ?(\d\d?(?:[.,]\d+)?)"
    r"|(\d\d?(?:[.,]\d+)?) ?(?:%|th)[ -]?(?:value|(?:fract|quant|percent)ile)?"
)
_NO_UNIT = ("", "-", "–", "—", "1", "/")
_LONGEST = 200


@dataclass(frozen=True)
class ColumnMeaning:
    """What a column holds: the key that its heading stands for, and any unit."""

    key: str
    rank: int = 0
    unit: str = ""  # "%" for percentages

    @property
    def title(self) -> str:
        return f"{TITLES[self.key]} [{self.unit}]" if self.unit else TITLES[self.key]


def meaning_of(heading: str) -> ColumnMeaning | None:
    """A name, which a symbol, a unit, a percent sign or `ln X` may follow, and nothing else."""
    if len(heading) > _LONGEST:
        return None
    text = " ".join(heading.replace("µ", "μ").split())
    text, logarithms = _LOGARITHM.subn(" ", text)
    text, percents = _PERCENT.subn(" ", text)
    name, remarks = _BRACKETED.sub(" ", text).strip(), _BRACKETED.findall(text)
    if not name and len(remarks) == 1 and not is_unit(remarks[0]):
        name = remarks.pop()
    if (named := _named(name)) is None:
        return None
    key, rank, unit = named
    if key in WORDS:
        return None if logarithms else ColumnMeaning(key, rank)
    units = [unit] * bool(unit) + ["%"] * bool(percents)
    for remark in (remark.strip() for remark in remarks):
        if is_unit(remark) and key not in ("cov", "shape", "dof", "fractile", "largest_of"):
            units.append(remark)
        elif remark not in _NO_UNIT and not _is_symbol_of(key, remark):
            return None
    if len(units) > 1 or (logarithms and (key not in ("mean", "std") or percents)):
        return None
    if key == "variance" and percents:  # some call a CoV so
        return None
    return ColumnMeaning(f"log_{key}" if logarithms else key, rank, "".join(units))


def fractile_of(heading: str) -> float | None:
    """The probability in a heading such as `P10`, `5% fractile [mm]` or `Median`."""
    name = split_unit(heading)[0].casefold()
    found = _FRACTILE.fullmatch("p50" if name == "median" else name)
    return float(f"{(found[1] or found[2]).replace(',', '.')}e-2") if found else None


def is_remark(text: str) -> bool:
    """Whether this could stand below a heading to finish it, as `[%]` or `MPa` can."""
    return bool(_BRACKETED.fullmatch(text) or meaning_of(f"mean ({text})"))


def _named(name: str) -> tuple[str, int, str] | None:
    """The key, the rank and any unit, from `Mean`, `Mean value μ` or `Mean in MPa`."""
    if re.search(r"[μσ]_?[*∗'′’]", name):  # the geometric mean and deviation, or those of ln X
        return None
    if "‰" not in name and (found := _RANKED.get(_folded(name))):
        return *found, ""
    parts = re.fullmatch(r"(.+?)(?: in |[ ,/_]+)([^ ,_]+)", name)
    for first, last in filter(None, [parts and parts.groups(), name.rpartition(" ")[::2]]):
        if found := _RANKED.get(_folded(first)):
            if _is_symbol_of(found[0], last) and "/" not in name:
                return *found, ""
            if is_unit(last):
                return *found, last
    return None


def _is_symbol_of(key: str, symbol: str) -> bool:
    """Whether the symbol fits the key. `Mean λ` is no mean, and `Min (σ)` no bound."""
    if key in ENDS:
        return symbol in ("a", "b", "x", "X", "ε")
    if key not in ("mean", "std", "cov", "variance") and len(symbol) == 1:
        return symbol.isalpha()
    stem = _folded(symbol).removesuffix("x")  # as in σ_X
    return symbol in ("x", "X") or _RANKED.get(stem, ("",))[0] == key


def _folded(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text).casefold())
