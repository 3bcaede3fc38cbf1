import pytest

from akstudio.errors import InputError
from akstudio.project.tables.variables.cells import list_in
from akstudio.project.tables.variables.reading import inputs_from_table
from akstudio.study.tables.grid import table_from_text

PAIRS = [[0.05, 30], [0.95, 50]]


def read(text):
    return inputs_from_table(table_from_text(text))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Return period (years);h [m]\n5;1,5\n50;\n500;2,5", {"return_periods": [5, 500]}),
        ("h,Exceedance probability\n3,0.1\n4,0.01", {"probabilities": [0.9, 0.99]}),
        ("Non-exceedance [%],h\n10,3\n99,4", {"probabilities": [0.1, 0.99], "values": [3, 4]}),
        ("Value,Probability\n3,0.25\n4,0.75", {"distribution": "discrete"}),
        ("Core,fc [MPa]\n1,31\n2,28\n3,35", {"tests": [31, 28, 35], "unit": "MPa"}),
        ("Name,Distribution,P95,P5\nc,LN,50 mm,30 mm", {"fractiles": PAIRS, "unit": "mm"}),
        ("Name,Distribution,5%,95%\nc,Gumbel,30,50", {"fractiles": PAIRS}),
        ("Name,Distribution,P10,Median,P90\nc,tabulated,3,4,7", {"values": [3, 4, 7]}),
        ("Name,Distribution,Mean,Std,5% value\nc,N,40,6,30", {"mean": 40, "fractiles": None}),
        ('Name,Distribution,Parameters\nc,LN,"tests=31,28,35"', {"tests": [31, 28, 35]}),
        ("Name,Distribution,Min,Most likely,Max\nc,PERT,3,4,8", {"mode": 4}),
    ],
)
def test_lists_and_fractiles_are_read(text, expected):
    (variable,) = read(text).inputs["variables"]
    assert {key: variable.get(key) for key in expected} == expected


@pytest.mark.parametrize(
    "text",
    [
        "T,h\n2,4.1\n10,4.8\n100,5.5",
        "Probability,h\n0.1,3\n0.5,4\n0.9,7",
        "Exceedance [%],h\n0.5,3\n0.1,4",
        "Name,Distribution,P10,P90\nc,normal,50,30",
    ],
)
def test_a_table_that_could_mean_two_things_is_refused(text):
    with pytest.raises(InputError):
        read(text)


@pytest.mark.parametrize("text", ["41, 36.5", "41,36.5", "41 36,5", "[41.0, 36.5]", "41\r\n36.5\n"])
def test_a_list_is_typed_or_pasted(text):
    assert list_in("tests", text) == [41, 36.5]
