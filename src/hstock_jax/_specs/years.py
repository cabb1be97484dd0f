"""Years, periods and dates as statistics offices write them."""

import datetime as dt
import re
from collections.abc import Iterable

from hstock_jax._specs.numbers import without_flags

Period = tuple[int | None, int | None]
"""First and last year (or age), both included. None is an open end."""

_N = r"(\d{1,4})"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_MONTH = (
    "(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sep(?:t|tember)?|oct(?:ober)?|(?:nov|dec)(?:ember)?)"
)
_OPEN_PERIODS = [
    (rf"(?:before|pre-?|under|less than|older than|<) ?{_N}", lambda n: (None, n - 1)),
    (rf"(?:up to|until|to|<=|≤) ?{_N}|{_N} (?:or|and) (?:earlier|before)", lambda n: (None, n)),
    (rf"(?:after|post-?|over|more than|>) ?{_N}", lambda n: (n + 1, None)),
    (
        rf"(?:since|from|>=|≥) ?{_N}|{_N} ?(?:\+|onwards?|(?:or|and) (?:later|after|over|more))",
        lambda n: (n, None),
    ),
    (r"(\d{3}0)'?s", lambda n: (n, n + 9)),
]
_DATE_FORMS = ["%Y-%m-%d", "%Y/%m/%d", "%d %B %Y", "%d %b %Y", "%B %d, %Y", "%b %d, %Y", "%d-%b-%Y"]


def _plain(text: str) -> str:
    text = without_flags(text[:100])
    text = re.sub(r"[T ]\d\d:\d\d[\d:.]*$", "", text.strip())
    return " ".join(re.sub("[\u2010-\u2015\u2212]", "-", text).lower().split())


def parse_year(text: str) -> int:
    """A year. A split year such as 2006-07 counts as its first, and a date as its year."""
    text = _plain(text)
    if found := re.fullmatch(r"([12])[., ](\d{3})(?:[.,]0+)?", text):
        return int(found[1] + found[2])
    if found := re.fullmatch(rf"{_N}(?:jj00|[.,]0+| ?[pre])?", text):
        return int(found[1])
    if re.fullmatch(r"\d(\.\d+)?e\+?0*3", text) and float(text).is_integer():
        return int(float(text))
    if (found := re.fullmatch(r"(\d{4}) ?[-/] ?(\d\d|\d{4})", text)) and str(
        int(found[1]) + 1
    ).endswith(found[2]):
        return int(found[1])
    if found := re.fullmatch(r"(\d{4})-\d\d-\d\d|\d\d?[-./]\d\d?[-./](\d{4})", text):
        return int(found[1] or found[2])
    if found := re.fullmatch(rf"(?:{_DAY}[ -])?{_MONTH}[ -](?:{_DAY},? )?(\d{{4}})", text):
        return int(found[1])
    raise ValueError("is not a year")


def parse_period(text: str, split_years: bool = True) -> Period:
    """A year or age, a range of them such as "1945 - 1969", or an open one: "Before 1945".

    With `split_years`, 2006-07 is the one year 2006 rather than two.
    """
    text = re.sub(r" ?(years?|yrs?)( old)?", "", _plain(text))
    if not re.fullmatch(r"\d{4} ?- ?\d{4}" if split_years else r"\d{4} ?- ?\d+", text):
        try:
            year = parse_year(text)
        except ValueError:
            pass
        else:
            return year, year
    if found := re.fullmatch(rf"{_N} ?(?:-|to|/) ?{_N}", text):
        first, last = found.groups()
        if len(first) == 4 and len(last) == 2:
            # 1991-00 ends in the next century, but 1969-45 is written backward.
            turns = int(last) + 50 <= int(first[2:])
            last = f"{int(first[:2]) + turns}{last}"
        if int(first) > int(last):
            raise ValueError("ends before it starts")
        return int(first), int(last)
    for pattern, period in _OPEN_PERIODS:
        if found := re.fullmatch(pattern, text):
            return period(int(next(filter(None, found.groups()))))
    raise ValueError('is not a year or a period such as "1945 - 1969" or "Before 1945"')


def date_orders(texts: Iterable[str]) -> list[str]:
    """The orders of day and month that fit every one of a table's numeric dates."""
    pairs = [found for text in texts if (found := re.match(r"(\d\d?)([-./])(\d\d?)\2\d{4}", text))]
    day_first = all(int(found[3]) <= 12 for found in pairs)
    # Nobody writes the month first with dots.
    month_first = all(int(found[1]) <= 12 and found[2] != "." for found in pairs)
    return ["%d/%m/%Y"] * day_first + ["%m/%d/%Y"] * month_first


def parse_date(text: str, orders: list[str]) -> float:
    """A date as a year and its fraction. A bare year stands for its middle."""
    text = _plain(text)
    if re.fullmatch(r"\d{4}([.,]0+)?", text):
        return int(text[:4]) + 0.5
    if re.fullmatch(r"[1-7]\d{4}", text):  # A spreadsheet's count of days.
        text = str(dt.date(1899, 12, 30) + dt.timedelta(int(text)))
    numeric = re.sub("[-.]", "/", text)
    attempts = [(text, form) for form in _DATE_FORMS] + [(numeric, form) for form in orders]
    readings = set()
    for candidate, form in attempts:
        try:
            readings.add(dt.datetime.strptime(candidate, form))
        except ValueError:
            continue
    if len(readings) != 1:
        cause = "could be day-first or month-first" if readings else "is not a date"
        raise ValueError(f"{cause}; write it as 2018-03-06")
    day = readings.pop()
    days_in_year = day.replace(month=12, day=31).timetuple().tm_yday
    return day.year + (day.timetuple().tm_yday - 1) / days_in_year
