"""Letters that cling to a number: a scale, as in SPICE's 766.28p, or a unit, as in 1.5m."""

import math
import re
from decimal import Decimal

from akstudio.solver.outcome import SolverError
from akstudio.solver.outputs.numbers import Number
from akstudio.study.solver import OutputRule

_POWERS = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "k": 3}
_POWERS |= {"meg": 6, "x": 6, "g": 9, "t": 12}
_SI_POWERS = {"M": 6, "P": 15}  # SPICE knows no case, so its M is a thousandth
_MIL = Decimal("25.4e-6")

_prefix = re.compile(r"(?i:meg|mil)|[afpnuµμmkxgtFPNUMKXGT]").match
_is_only_a_scale = re.compile(r"[fpnuµμkU]|(?i:meg)").fullmatch
# A program that writes 980ps may well write 1.17ns in the next call.
_may_be_a_scale = re.compile(
    r"[amxgtFPNMKXGT]|(?i:mil)|(?:[fpnuµμmkKMG]|(?i:meg))(?:[sSVAFHWΩ]|sec|Hz|(?i:ohms?))"
).fullmatch
_is_inside = re.compile(r"(?:[pnuµμmkKM]|(?i:meg))\d+").fullmatch  # 4k7


class Scaler:
    """Gives one output's numbers their values. `doubt` tells of a suffix that it left alone."""

    def __init__(self, rule: OutputRule) -> None:
        self._rule = rule
        self.doubt = ""

    def value(self, number: Number) -> float:
        value, suffix, meaning = number.read(), number.suffix, self._rule.suffix
        if not suffix or meaning == "unit":
            return value
        written = f"{value:g}{suffix}"
        if _is_inside(suffix):
            raise SolverError(f"{written} can be read in several ways.")
        if meaning or (_is_only_a_scale(suffix) and f"){suffix}" not in self._rule.pattern):
            value = float(Decimal(repr(value)) * _factor(suffix, meaning))
        elif _may_be_a_scale(suffix):
            self.doubt = (
                f"'{self._rule.name}' is read from {written} as {value:g}. If {suffix} holds a "
                "scale, or is only a unit, say so under the output's “Letters after it” (in a "
                'study file, suffix = "spice", "si" or "unit").'
            )
        if math.isinf(value):
            raise SolverError(f"{written} is too large.")
        return value


def _factor(suffix: str, meaning: str) -> Decimal:
    """As in SPICE, letters after the scale are a unit."""
    if not (prefix := _prefix(suffix)):
        return Decimal(1)
    if prefix[0].lower() == "mil":
        return _MIL
    if meaning == "si" and prefix[0] in ("F", "N"):  # farad and newton
        return Decimal(1)
    powers = _SI_POWERS if meaning == "si" else {}
    return Decimal(10) ** powers.get(prefix[0], _POWERS[prefix[0].lower()])
