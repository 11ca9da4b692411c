"""Displays a number or a text as a workbook's format code says (ECMA-376, 18.8.31).

An .xlsx file stores 1 and `"CAM-"00`, not CAM-01. The locale is taken to be English.
"""

import math
import operator
import re
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from functools import lru_cache

from ._cells import plain

Section = tuple[str, ...]
"""The tokens of one of a code's parts, between semicolons."""

_LONGEST_CODE = 255  # as in Excel
_TOKEN = re.compile(
    r'"[^"]*"?|[\\_*].|\[[^\]]*\]|general|e[+-]|am/pm|a/p|y+|m+|d+|h+|s+|.',
    re.IGNORECASE | re.DOTALL,
)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?[0-9]+(?:\.[0-9]*)?)\]")
_COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_PADDING = {"0": "0", "#": "", "?": " "}  # what each placeholder shows when it has no digit
_EXACT = Context(prec=2000, rounding=ROUND_HALF_UP)


@lru_cache(maxsize=256)
def sections(code: str) -> tuple[Section, ...]:
    """Return a code's sections: for positive numbers, negative ones, zero and text."""
    found: list[list[str]] = [[]]
    for token in _TOKEN.findall(code[:_LONGEST_CODE]):
        if token == ";":
            found.append([])
        else:
            found[-1].append(token)
    return tuple(map(tuple, found))


def literal(token: str) -> str:
    """Return what a token displays when it stands for no part of the value."""
    if token.startswith("[$"):  # a currency and a locale
        return token[2:-1].partition("-")[0]
    if len(token) == 1:
        return token.strip('"')
    return {'"': token.strip('"'), "\\": token[1], "_": " ", "*": "", "[": ""}.get(token[0], token)


def shown_text(text: str, code: str) -> str:
    """Return a text as it is displayed."""
    section = sections(code)[-1]
    if section.count("@") != 1:
        return text
    return "".join(text if token == "@" else literal(token) for token in section)


def shown_number(value: float, code: str) -> str:
    """Return a number as it is displayed."""
    if code == "General" or not abs(value) < 1e300:
        return plain(value)
    section, is_signed = _section_for(value, code)
    size = _EXACT.multiply(Decimal(plain(abs(value))), 100 if "%" in section else 1)
    folded = [token.lower() for token in section]
    if "general" in folded or not _PADDING.keys() & section:
        pairs = zip(section, folded, strict=True)
        text = "".join(plain(abs(value)) if f == "general" else literal(t) for t, f in pairs)
    elif marks := [index for index, token in enumerate(folded) if token in ("e+", "e-")]:
        text = _scientific(size, section, marks[0])
    elif fraction := re.search(r"[0#?]+/([0#?]+|[1-9][0-9]*)", _shape(section)):
        text = _fraction(size, section, fraction)
    else:
        text = _decimal(size, section)
    return "-" + text if is_signed and value < 0 and re.search("[1-9]", text) else text


def _section_for(value: float, code: str) -> tuple[Section, bool]:
    """Return the section that applies, and whether a minus sign must be added to it."""
    numeric = [section for section in sections(code)[:3] if "@" not in section]
    defaults = {2: [(">=", "0")], 3: [(">", "0"), ("<", "0")]}.get(len(numeric), [])
    is_conditional = False
    for index, section in enumerate(numeric):
        own = [match.groups() for token in section if (match := _CONDITION.fullmatch(token))]
        is_conditional |= bool(own)
        tests = own or defaults[index : index + 1]
        if all(_COMPARE[sign](value, float(bound)) for sign, bound in tests):
            is_for_negatives = any(sign[0] == "<" and float(bound) <= 0 for sign, bound in own)
            return section, not is_for_negatives and (index == 0 or is_conditional)
    return ("General",), True


def _shape(section: Section) -> str:
    """Return a character for each token, so that a pattern's place is a token's too."""
    return "".join(token if len(token) == 1 else "_" for token in section)


def _decimal(size: Decimal, section: Section) -> str:
    shape = _shape(section)
    thousands = sum(map(len, re.findall(r"(?<=[0#?]),++(?![0#?])", shape)))
    unused = {i for run in re.finditer(r"(?<=[0#?]),+", shape) for i in range(*run.span())}
    is_grouped = bool(re.search(r"[0#?],+[0#?]", shape.partition(".")[0]))
    tokens = tuple(token for index, token in enumerate(section) if index not in unused)
    point = tokens.index(".") if "." in tokens else len(tokens)
    places = sum(token in _PADDING for token in tokens[point:])
    rounded = _EXACT.quantize(_EXACT.scaleb(size, -3 * thousands), Decimal(f"1e-{places}"))
    whole, _, decimals = f"{rounded:f}".partition(".")
    digits = iter(decimals.rstrip("0"))
    return _whole(whole, tokens[:point], is_grouped=is_grouped) + "".join(
        next(digits, _PADDING[token]) if token in _PADDING else literal(token)
        for token in tokens[point:]
    )


def _whole(digits: str, tokens: Section, *, is_grouped: bool = False) -> str:
    """Fill placeholders from the right. The first takes all the digits that are left."""
    left = list(digits.lstrip("0"))
    first = next((i for i, token in enumerate(tokens) if token in _PADDING), None)
    if first is None:
        return "".join(map(literal, tokens)) + "".join(left)
    pieces, count = [], 0
    for token in reversed(tokens[:first] + ("#",) * len(left) + tokens[first:]):
        if token not in _PADDING:
            pieces.append(literal(token))
        elif (digit := left.pop() if left else _PADDING[token]).isdigit():
            pieces.append(digit + "," if is_grouped and count and count % 3 == 0 else digit)
            count += 1
        else:
            pieces.append(digit)
    return "".join(reversed(pieces))


def _scientific(size: Decimal, section: Section, mark: int) -> str:
    mantissa = section[:mark]
    whole, _, decimals = _shape(mantissa).partition(".")
    step = max(1, sum(map(whole.count, _PADDING)))
    digits = step + sum(map(decimals.count, _PADDING))
    rounded = Context(prec=digits, rounding=ROUND_HALF_UP).plus(size)
    exponent = rounded.adjusted() // step * step if size else 0
    sign = "-" if exponent < 0 else section[mark][1].strip("-")
    power = _whole(str(abs(exponent)), section[mark + 1 :])
    return _decimal(_EXACT.scaleb(size, -exponent), mantissa) + section[mark][0] + sign + power


def _fraction(size: Decimal, section: Section, place: re.Match[str]) -> str:
    before, after = section[: place.start()], "".join(map(literal, section[place.end() :]))
    if place[1][0] in _PADDING:
        numerator, denominator = (
            Fraction(size).limit_denominator(10 ** len(place[1]) - 1).as_integer_ratio()
        )
    else:
        denominator = int(place[1])
        numerator = math.floor(Fraction(size) * denominator + Fraction(1, 2))
    if not _PADDING.keys() & before:
        return f"{_whole('', before)}{numerator}/{denominator}{after}"
    whole, numerator = divmod(numerator, denominator)
    if not numerator:
        return (_whole(str(whole), before).rstrip() or "0") + after
    return f"{_whole(str(whole), before)}{numerator}/{denominator}{after}"
