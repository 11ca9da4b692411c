"""Displays a date or a time as a workbook's format code says, in English."""

import datetime
import re

from ._number_format import literal, sections

_MONTHS = "January February March April May June July August September October November December"
_DAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"
_FIELD = re.compile(r"y+|m+|d+|h+|s+|\[(?:h+|m+|s+)\]")
_SECONDS_IN = {"h": 3600, "m": 60, "s": 1}
_HALF_DAYS = ("am/pm", "a/p")


def shows_duration(code: str) -> bool:
    """Say whether a format leaves no doubt of a duration. As h:mm, 1:30 may mean 90 seconds."""
    fields = [token.lower() for token in sections(code)[0] if _FIELD.fullmatch(token.lower())]
    firsts = {field[0] for field in fields}
    return firsts.isdisjoint("yd") and not firsts.isdisjoint("s[")


def shown_date(moment: datetime.datetime, seconds: float, code: str) -> str:
    """Return a moment as it is displayed. `seconds` is the same value as a duration."""
    section = sections(code)[0]
    folded = [token.lower() for token in section]
    fields = [index for index, token in enumerate(folded) if _FIELD.fullmatch(token)]
    letters = " " + "".join(folded[index].strip("[")[0] for index in fields) + " "
    twelve_hours = any(token in _HALF_DAYS for token in folded)
    pieces = list(map(literal, section))
    for order, index in enumerate(fields, 1):
        token, letter = folded[index], letters[order]
        is_minutes = len(token) < 3 and (letters[order - 1] == "h" or letters[order + 1] == "s")
        if token[0] == "[":
            pieces[index] = f"{int(abs(seconds) // _SECONDS_IN[letter]):0{len(token) - 2}}"
        elif letter in "hs" or (letter == "m" and is_minutes):
            hour = (moment.hour % 12 or 12) if twelve_hours else moment.hour
            number = {"h": hour, "m": moment.minute, "s": moment.second}[letter]
            pieces[index] = f"{number:0{min(len(token), 2)}}"
        else:
            pieces[index] = _of_the_date(moment, letter, len(token))
    decimals = iter(f"{moment.microsecond:06}")
    for index, token in enumerate(folded):
        if token in _HALF_DAYS:
            pieces[index] = token.upper().split("/")[moment.hour >= 12]
        elif token == "0":
            pieces[index] = next(decimals, "0")
    return ("-" if seconds < 0 and shows_duration(code) else "") + "".join(pieces)


def _of_the_date(moment: datetime.datetime, letter: str, length: int) -> str:
    if letter == "y":
        return f"{moment.year:04}"[-2 if length < 3 else 0 :]
    if length < 3:
        return f"{moment.month if letter == 'm' else moment.day:0{length}}"
    if letter == "d":
        return _DAYS.split()[moment.weekday()][: 3 if length == 3 else None]
    return _MONTHS.split()[moment.month - 1][: {3: 3, 5: 1}.get(length)]
