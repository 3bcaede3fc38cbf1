"""Tables whose columns are lists: values by probability or return period, or test results."""

import math
import re

import numpy as np

from akstudio.arrays import Array, Plain
from akstudio.errors import InputError
from akstudio.project.tables.columns import measurements, named_columns, numeric_columns
from akstudio.project.tables.variables.blocks import is_family
from akstudio.project.tables.variables.headings import meaning_of
from akstudio.study.file.study_file import variable_from_data
from akstudio.study.language.names import usable_name
from akstudio.study.tables.grid import InputTable, split_unit

_PERIOD = re.compile(r"return.?period|recurrence|^(ari|rp)\b|^t[ _]?r? ?[\[(](a|y.*)[\])]$", re.I)
_EXCEEDED = re.compile(r"(?<!non.)(?<!non)(?<!not )exceed|^aep\b", re.I)
_CUMULATIVE = re.compile(r"exceed|cumul|^cdf\b|^F\(.\)$|fractile|quantile|percentile", re.I)
_PROBABILITY = re.compile(r"^prob|^p$|^p ?\[[-%]\]$", re.I)
_KINDS = (_PERIOD, _EXCEEDED, _CUMULATIVE, _PROBABILITY)


def listed_variables(table: InputTable) -> tuple[list[Plain], list[str]]:
    """A checked variable for each column, and what was assumed. None, if it is no such table."""
    if any(is_family(cell) for row in table.rows[1:] for cell in row if len(cell) > 2):
        return [], []
    headings = numeric_columns(table)
    keys = [heading for heading in headings if any(kind.search(heading) for kind in _KINDS)]
    if keys:
        laws = {each: _law_by(table, keys[0], each) for each in headings if each not in keys}
        remarks = [f"The column '{heading}' was not used." for heading in keys[1:]]
    else:
        tests = _tests(table)
        laws = {h: {"distribution": "gaussian", "tests": x.tolist()} for h, x in tests.items()}
        remarks = [
            f"'{heading}' is taken for {len(x)} tests of a Gaussian variable, with a mean of "
            f"{x.mean():.4g} and a deviation of {x.std(ddof=1):.3g}."
            for heading, x in tests.items()
        ]
    variables: list[Plain] = []
    for heading, law in laws.items():
        name, unit = split_unit(heading)
        name = usable_name(name, [each["name"] for each in variables])
        variables.append({"name": name, **law} | ({"unit": unit} if unit else {}))
        variable_from_data(variables[-1])
    return variables, remarks


def _tests(table: InputTable) -> dict[str, Array]:
    """The columns of test results by heading, without one that only numbers the specimens."""
    columns = {heading: measurements(table, heading) for heading in numeric_columns(table)}
    columns = {h: x for h, x in columns.items() if (x != np.arange(len(x)) + 1).any()}
    for heading, x in columns.items():
        if len(x) < 2 or ((meaning := meaning_of(heading)) and meaning.key != "value"):
            return {}
        if len(columns) > 1 and abs(np.sign(np.diff(x)).sum()) == len(x) - 1:
            cause = (
                "is in order, so it may not hold tests. Head it Return period, Probability or "
                "Cumulative probability, or import one column of tests at a time."
            )
            raise InputError(f"column '{heading}'", cause)
    return columns


def _law_by(table: InputTable, heading: str, of_values: str) -> Plain:
    """The law of one column's values, where the column `heading` says how likely they are."""
    names = [split_unit(each)[0] for each in (heading, of_values)]
    numbers, x = named_columns(table, names).values.values()
    numbers, values = numbers[~np.isnan(x)], x[~np.isnan(x)].tolist()
    if _PERIOD.search(heading):
        return {"distribution": "tabulated", "values": values, "return_periods": numbers.tolist()}
    if re.search("%|percent", heading, re.IGNORECASE):
        if numbers.max() <= 1:
            cause = "could hold fractions or percentages. Give fractions, and head it without %."
            raise InputError(f"column '{heading}'", cause)
        numbers = numbers / 100
    is_cumulative = any(kind.search(heading) for kind in (_EXCEEDED, _CUMULATIVE))
    if not is_cumulative and not math.isclose(numbers.sum(), 1, rel_tol=1e-6):
        cause = (
            f"adds up to {numbers.sum():g}, so it is no discrete law. If these are cumulative, "
            "head it Cumulative probability or Exceedance probability."
        )
        raise InputError(f"column '{heading}'", cause)
    shares = 1 - numbers if _EXCEEDED.search(heading) else numbers
    law = {"distribution": "tabulated" if is_cumulative else "discrete", "values": values}
    return law | {"probabilities": [float(f"{p:.15g}") for p in shares]}
