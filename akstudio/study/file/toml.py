"""TOML text to plain data and back, laid out as a person would write it."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w

from akstudio.arrays import Plain
from akstudio.errors import InputError
from akstudio.limits import MAX_STUDY_BYTES, MAX_STUDY_NESTING
from akstudio.text import shortened, with_plain_line_ends

_HINTS = (
    (r"=\s*[-+]?\d+,\d", "Write numbers with a decimal point, not a comma."),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "A decimal point needs a digit on each side."),
    (r'=\s*"[^"]*\\', "Write a path with / or put it in 'single quotes'."),
    (r"[“”„‘’]", "Use straight quotes."),
    (r"[−–]\s*\d", "Use a plain hyphen as the minus sign."),
    (r"=\s*(True|False)\b", "Write true and false in small letters."),
    (r"=\s*[^\W\d]", "Text needs quotes."),
    (r"^\s*\w*[^\x00-\x7f]\w*\s*=", "A key with such letters needs quotes."),
)
# The parser's time and memory grow with the square of the number of parts in a dotted key.
_KEY_PART = r"""(?:[\w-]++|"(?>(?:[^"\\\n]|\\.)*)"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:[ \t]*+{_KEY_PART}\.){{{MAX_STUDY_NESTING}}}", re.M)
_WHOLE_READINGS = re.compile(r"\s*(values|tests) *= *\[([-\d, ]+)]")
_WITH_INLINE_TABLES = ("variables.", "fields.", "labels.", "limit_states.", "evidence.")


def parse_toml(text: str) -> Plain:
    if len(text) > MAX_STUDY_BYTES:
        raise InputError("study", f"is larger than the limit of {MAX_STUDY_BYTES / 1e6:g} MB.")
    text = with_plain_line_ends(text).lstrip("\ufeff").rstrip("\x1a")
    too_deep = InputError("study", f"is nested more than the limit of {MAX_STUDY_NESTING} deep.")
    if _DEEP_KEY.search(text):
        raise too_deep
    _refuse_split_readings(text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        if "\u00a0" in text:  # as in a study copied from a web page
            return parse_toml(text.replace("\u00a0", " "))
        raise _explained(str(error), text) from None


def _refuse_split_readings(text: str) -> None:
    """Refuses readings such as [21,4, 22,3], which to TOML are four whole numbers."""
    heading = ""
    for number, line in enumerate(text.split("\n"), 1):
        heading = line if line.lstrip().startswith("[") else heading
        listed = _WHOLE_READINGS.match(line)
        if not (listed and ", " in listed[2] and (listed[1] == "tests" or "evidence" in heading)):
            continue
        if split := re.search(r"\b\d++,\d+", listed[2]):
            cause = "could be one number or two. Write a decimal point, or a blank after the comma."
            raise InputError(f"line {number}", f"{shortened(split[0])} {cause}")


def _explained(message: str, text: str) -> InputError:
    located = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", message, re.DOTALL)
    if located is None:
        return InputError("study", f"is not valid TOML: {shortened(message, 120)}.")
    fault, number, column = located.groups()
    line = text.split("\n")[int(number) - 1][:200]
    hint = next((f" {hint}" for pattern, hint in _HINTS if re.search(pattern, line)), "")
    cause = f"{shortened(line)!r} is not valid TOML: {shortened(fault, 120)}.{hint}"
    return InputError(f"line {number}, column {column}", cause)


def dump_toml(data: Mapping[str, Any]) -> str:
    """The data as TOML. Unlike tomli-w alone, it heads every table and keeps lists on one line."""
    return "\n".join(filter(None, _blocks(data, "", "")))


def _blocks(table: Mapping[str, Any], path: str, heading: str) -> list[str]:
    own, nested = heading, []
    for key, value in table.items():
        name = _key(key)
        if isinstance(value, Mapping) and path not in _WITH_INLINE_TABLES:
            nested += _blocks(value, f"{path}{name}.", f"[{path}{name}]\n")
        elif value and isinstance(value, list) and all(isinstance(v, Mapping) for v in value):
            for item in value:
                nested += _blocks(item, f"{path}{name}.", f"[[{path}{name}]]\n")
        elif value is not None:
            own += f"{name} = {_inline(value)}\n"
    return [own, *nested]


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def _inline(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_key(k)} = {_inline(v)}' for k, v in value.items())} }}"
    # The multi-line form would turn a carriage return into a line feed.
    multiline = isinstance(value, str) and "\r" not in value
    return tomli_w.dumps({"v": value}, multiline_strings=multiline)[len("v = ") : -1]
