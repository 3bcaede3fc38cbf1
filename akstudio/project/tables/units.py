"""Telling a unit from other words. Units are labels, so none is ever converted."""

import re
import unicodedata

from akstudio.study.tables.numbers import is_number

_PREFIXED = "m g s N Pa J W Wh Hz V A Ω ohm F H C K T L l t bar rad mol Nm Nmm Sv eV S"
_WHOLE = (
    "in inch inches ft feet yd mi mil lb lbs lbf lbm kip kips psi ksi Msi psf ksf pcf kcf plf klf "
    "kgf tf ton tons tonne tonnes atm hp gal cfs min h hr hour hours d day days a y yr year years "
    "sec month months week weeks cycle cycles rpm kn kt knots mph deg ° °C °F degC degF ‰ ppm dB "
    "mpa Mpa MPA gpa Gpa GPA Kpa KPa kpa KN KNm € $ £"
)
_PREFIX = "(?:da|[TGMkhcdmμunp])?"
_ATOM = "|".join([*(_PREFIX + unit for unit in _PREFIXED.split()), *map(re.escape, _WHOLE.split())])
_FACTOR = re.compile(rf"√?(?:{_ATOM})(?:\^?[-−]?[0-9](?:\.5)?)?")
_NUMBER_AND_WORD = re.compile(
    r"(.*?[0-9.])( ?)(?![eE][-+]?\d)([^\W\d_][^ ]*(?: \D[^ ]*)?|[°‰€$£]\S*)"
)
_LONGEST = 60
_SYNONYMS = {
    spelt: unit
    for unit, others in {
        "Pa": "N/m2",
        "kPa": "kN/m2 KPa Kpa kpa",
        "MPa": "N/mm2 MN/m2 Mpa mpa MPA",
        "GPa": "kN/mm2 Gpa gpa GPA",
        "kN": "KN",
        "s": "sec",
        "°": "deg",
    }.items()
    for spelt in others.split()
}


def is_unit(text: str) -> bool:
    """Whether it is a unit, such as `kN/m²`, `kN m` or `1/s`, but not `ln X` or `×1000`."""
    plain = unicodedata.normalize("NFKC", text).replace("**", "^").removeprefix("1/")
    factors = re.split(r"[ /*·⋅()]+|[-.](?=\D)|(?<=\w)(?=√)", plain.strip("() /"))
    return len(text) <= _LONGEST and all(map(_FACTOR.fullmatch, factors))


def same_unit(one: str, other: str) -> bool:
    def folded(unit: str) -> str:
        plain = re.sub(r"[ *·⋅.^]", "", unicodedata.normalize("NFKC", unit))
        return _SYNONYMS.get(plain, plain)

    return folded(one) == folded(other)


def is_another_unit(stated: str, expected: str) -> bool:
    """A dash or a blank states none, and a word that is no unit may be any remark."""
    stated, expected = stated.strip("[]() "), expected.strip("[]() ")
    return is_unit(stated) and is_unit(expected) and not same_unit(stated, expected)


def split_quantity(text: str) -> tuple[str, str]:
    """The number and the unit in `12 m`; or else the text as it is, and no unit.

    Without a space only a known unit counts, so that 35O and 5K stay the slips that they may be.
    """
    found = len(text) <= _LONGEST and not is_number(text) and _NUMBER_AND_WORD.fullmatch(text)
    if not found or not is_number(found[1]):
        return text, ""
    number, space, word = found.groups()
    if is_unit(word):
        is_clear = bool(space) or len(word) > 1 or word in "msN°"
    else:
        is_clear = bool(space) and not re.search(r"[\d ]", word)
    return (number, word) if is_clear else (text, "")
