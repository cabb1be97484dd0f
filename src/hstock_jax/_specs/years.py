"""Years, periods and dates as statistics offices write them.

The words of each language are in `period-words.toml`.
"""

import datetime as dt
import re
import tomllib
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from hstock_jax._specs.numbers import without_footnote_marks

Period = tuple[int | None, int | None]
"""First and last year (or age), both included. None is an open end."""

_PERIOD_BY_MEANING: dict[str, Callable[..., Period]] = {
    "before": lambda year: (None, year - 1),
    "up_to": lambda year: (None, year),
    "after": lambda year: (year + 1, None),
    "since": lambda year: (year, None),
    "decade": lambda year: (year, year + 9),
    "between": lambda first, last: (first, last),
    "half_open": lambda first, end: (first, end - 1),
}
_DATE_FORMS = ["%Y-%m-%d", "%Y/%m/%d", "%d %B %Y", "%d %b %Y", "%B %d, %Y", "%b %d, %Y", "%d-%b-%Y"]


class PartOfYear(NamedTuple):
    """A month, a quarter or half a year."""

    year: int | None
    """None for a label such as "March" or "Q1", whose year stands elsewhere."""
    month: int
    """The month in which it starts, from 1."""
    months: int | None
    """Its length. None for a label such as "Mar 2020", which may also date a yearly figure."""


def _normalised(text: str) -> str:
    text = without_footnote_marks(text[:200])
    text = re.sub(r"[T ]\d\d:\d\d[\d:.]*$", "", text.strip())
    return " ".join(re.sub("[\u2010-\u2015\u2212]", "-", text).lower().split())


def _tokens(text: str) -> list[str]:
    """Words, numbers and signs, without case or accents. "Y_GE2016" is y, ge and 2016."""
    text = re.sub("[\u0300-\u036f'\u2019]", "", unicodedata.normalize("NFKD", text.casefold()))
    text = re.sub(r"(?<=\d)_(?=\d)", "-", text)
    text = re.sub(r"(?<=[^\W\d])-(?=\w)|(?<=\d)-(?=[^\W\d])", " ", text)
    return re.findall(r"\d+|[^\W\d_]+|[^\w\s,:;!()]", text)


@cache
def _languages() -> dict[str, dict[str, list[str]]]:
    return tomllib.loads(Path(__file__).with_name("period-words.toml").read_text("utf-8"))


@cache
def _words(role: str) -> frozenset[str]:
    """The words of one role, such as "filler", in every language."""
    lists = (language.get(role, ()) for language in _languages().values())
    return frozenset(" ".join(_tokens(word)) for words in lists for word in words)


def _wording(tokens: Iterable[str]) -> str:
    """Tokens without their filler, and with "#" for each number."""
    filler = _words("filler")
    return " ".join("#" if token.isdecimal() else token for token in tokens if token not in filler)


@cache
def _meanings_of_wordings(of_ages: bool) -> dict[str, str]:
    """The meaning of each wording of a period, such as "before" for "vor #"."""
    return {
        _wording(_tokens(wording)): meaning
        for name, language in _languages().items()
        if of_ages or name != "ages"
        for meaning in _PERIOD_BY_MEANING
        for wording in language.get(meaning, ())
    }


@cache
def _months() -> dict[str, int]:
    """The number of each month by its name, and by the first three or four letters of it."""
    return {
        _tokens(name)[0][:length]: number
        for language in _languages().values()
        for number, name in enumerate(language.get("months", ()), 1)
        for length in (3, 4, None)
        if name[:length] != "jui"  # In French, this could be June or July.
    }


def is_unknown(text: str) -> bool:
    """Whether a label says that the year is not known, as "Not stated" or "Ukjent byggeår" do."""
    tokens = [token for token in _tokens(_normalised(text)) if token != "age"]
    return _wording(tokens) in _words("unknown")


def part_of_year(text: str) -> PartOfYear | None:
    """The month, quarter or half in a label such as "2020Q1", "Jan 2020" or "2020-03-31"."""
    text = re.sub(r"(?<=\d)(st|nd|rd|th|e|er)\b", "", _normalised(text))
    tokens = [token for token in _tokens(text) if token not in "-./"]
    years = [int(token) for token in tokens if re.fullmatch(r"\d{4}", token)]
    numbers = [int(token) for token in tokens if re.fullmatch(r"\d\d?", token)]
    words = [token for token in tokens if not re.fullmatch(r"\d\d?|\d{4}", token)]
    months = [_months().get(word, 0) for word in words if word != "to"]
    if len(years) == 1 and not numbers and months in ([1, 3], [4, 6], [7, 9], [10, 12]):
        return PartOfYear(years[0], months[0], 3)
    if len(years) > 1 or len(words) > 1 or len(numbers) > 1:
        return None
    year, word = next(iter(years), None), "".join(words)
    if word in _months():
        return PartOfYear(year, _months()[word], None) if year or not numbers else None
    if not (numbers and (word or re.fullmatch(r"\d{4}[-/.]\d\d|\d\d?[-/]\d{4}|\d\d\.\d{4}", text))):
        return None
    lengths = dict.fromkeys(_words("quarter"), 3) | {"": 1, "m": 1, "mm": 1, "h": 6, "s": 6}
    if word not in lengths or not 1 <= numbers[0] * lengths[word] <= 12:
        return None
    return PartOfYear(year, (numbers[0] - 1) * lengths[word] + 1, lengths[word] if word else None)


def parse_year(text: str) -> int:
    """A year. A split year such as 2006-07 counts as its first, and a date as its year."""
    text = _normalised(text)
    if match := re.fullmatch(r"([12])[., ](\d{3})(?:[.,]0+)?", text):
        return int(match[1] + match[2])
    if match := re.fullmatch(r"(\d{1,4})(?:jj00|[.,]0+| ?[pre])?", text):
        return int(match[1])
    if re.fullmatch(r"\d(\.\d+)?e\+?0*3", text) and float(text).is_integer():
        return int(float(text))
    if match := re.fullmatch(r"(\d{4}) ?[-/] ?(\d\d|\d{4})", text):
        if str(int(match[1]) + 1).endswith(match[2]):
            return int(match[1])
        # "2001-10" could be ten years. Only a reader that knows the whole column can tell.
        if len(match[2]) == 2 and _full_year(match[1], match[2]) > int(match[1]):
            raise ValueError("is not a year")
    if match := re.fullmatch(r"(\d{4})[-/]\d\d[-/]\d\d|\d\d?[-./]\d\d?[-./](\d{4})", text):
        return int(match[1] or match[2])
    # With a point, such as 2020.05, it is more likely a figure than a month.
    if not re.fullmatch(r"[\d.]+", text) and (part := part_of_year(text)) and part.year:
        return part.year
    raise ValueError("is not a year")


def _full_year(first: str, last: str) -> int:
    """The end of a period. 1991-00 ends in the next century, but 1969-45 is written backward."""
    if len(first) == 4 and len(last) == 2:
        return (int(first[:2]) + (int(last) + 50 <= int(first[2:]))) * 100 + int(last)
    return int(last)


def parse_period(text: str, split_years: bool = True) -> Period:
    """A year or age, a range of them such as "1945 - 1969", or an open one: "Before 1945".

    With `split_years`, 2006-07 is the one year 2006 rather than two.
    """
    text = re.sub(r"(?<=\w) (\(\d\)|[a-z\d]\))$", "", text) if "(" not in text[:-3] else text
    text = re.sub(r" ?(?<![a-z])(years?|yrs?)\b( old)?", "", _normalised(text)).strip()
    if not re.fullmatch(r"\d{4} ?- ?\d{4}" if split_years else r"\d{4} ?- ?\d+", text):
        with suppress(ValueError):
            return (year := parse_year(text)), year
    tokens = _tokens(text)
    digits = [token for token in tokens if token.isdecimal()]
    if digits and max(map(len, digits)) <= 4:
        numbers = [int(digits[0]), *(_full_year(digits[0], last) for last in digits[1:])]
        wording, is_age = _wording(tokens), max(numbers) < 1000
        # The Nordic offices write the open ends as "-1920" and "2011-".
        if not is_age and (meaning := {"- #": "up_to", "# -": "since"}.get(wording)):
            return _PERIOD_BY_MEANING[meaning](*numbers)
        if wording == "#" and len(tokens) > 1 and (not is_age or tokens[0] == "y"):
            return numbers[0], numbers[0]
        meaning = _meanings_of_wordings(is_age).get(wording)
        if meaning and not (meaning == "decade" and (is_age or numbers[0] % 10)):
            first, last = _PERIOD_BY_MEANING[meaning](*numbers)
            if first is not None and last is not None and first > last:
                raise ValueError("ends before it starts")
            return first, last
    raise ValueError('is not a year or a period such as "1945 - 1969" or "Before 1945"')


def from_serial(text: str) -> dt.date | None:
    """The date that a spreadsheet stores as a count of days, such as 43891 for 1 March 2020."""
    match = re.fullmatch(r"([1-7]\d{4})([.,]\d+)?", text)
    return dt.date(1899, 12, 30) + dt.timedelta(int(match[1])) if match else None


def parse_typed_year(text: str, latest: int) -> int:
    """The year of a date in any form that an owner's list may have, such as "Mar-20" or 43891.

    A year of two digits is the last that has them, up to the year `latest`.
    """
    text = _normalised(text)
    if date := from_serial(text):
        return date.year
    short = re.fullmatch(r"((?:\d\d?[-/. ])?[^\W\d]+[-/. ']+|\d\d?[-/.]\d\d?[-/.])(\d\d)", text)
    if short:
        text = f"{short[1]}{latest - (latest - int(short[2])) % 100}"
    part = part_of_year(text)
    return part.year if part and part.year else parse_year(text)


def date_orders(texts: Iterable[str]) -> list[str]:
    """The orders of day and month that fit every one of a table's numeric dates."""
    dates = [match for text in texts if (match := re.match(r"(\d\d?)([-./])(\d\d?)\2\d{4}", text))]
    day_first = all(int(date[3]) <= 12 for date in dates)
    # Nobody writes the month first with dots.
    month_first = all(int(date[1]) <= 12 and date[2] != "." for date in dates)
    return [form for form, fits in (("%d/%m/%Y", day_first), ("%m/%d/%Y", month_first)) if fits]


def parse_date(text: str, orders: list[str]) -> float:
    """A date as a year and its fraction. A bare year stands for its middle."""
    text = _normalised(text)
    if re.fullmatch(r"\d{4}([.,]0+)?", text):
        return int(text[:4]) + 0.5
    text = str(from_serial(text) or text)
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
