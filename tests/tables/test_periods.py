"""Periods of building in any wording. Every figure is read, or the table is refused."""

import random

import pytest
from asking import cohorts, dwellings, series
from helpers import notes, refused
from workbooks import save_csv, save_xlsx

from hstock_jax import InputError
from hstock_jax._dwelling.amounts import AmountTable
from hstock_jax._specs.fields import AMOUNT
from hstock_jax._specs.years import parse_period
from hstock_jax._tables.reader import Reader

# Up to a year, between two, and from one on. `before` and `after` are the years just outside.
KNOWN = [
    ("Before {after}", "{first} - {last}", "{first} or later"),
    ("Built {last} or earlier", "Built {first} to {last}", "Built {first} or later"),
    ("When built, pre-{after}", "When built, {first} to {last}", "When built, post-{before}"),
    ("BUILT_PRE_{after}", "BUILT_{first}_{last}", "BUILT_POST_{before}"),
    ("BP_PRE_{after}", "BP_{first}_{last}", "BP_{first}_ONWARDS"),
    ("Y_LT{after}", "Y{first}-{last}", "Y_GE{first}"),
    ("Vor {after}", "{first} bis {last}", "{first} und später"),
    ("Baujahr bis {last}", "Baujahr {first} bis unter {after}", "Baujahr ab {first}"),
    ("Logements construits avant {after}", "Logements construits de {first} à {last}", "Logements construits après {before}"),
    ("Antes de {after}", "De {first} a {last}", "{first} en adelante"),
    ("tot {after}", "{first} tot {after}", "vanaf {first}"),
    ("{last} og tidligere", "{first}-{last}", "{first} og etter"),
    ("Før {after}", "{first} til {last}", "Efter {before}"),
    ("-{last}", "{first}\u2013{last}", "{first}-"),
    ("Ennen {after}", "{first} - {last}", "{before} jälkeen"),
]  # fmt: skip
UNKNOWN = [
    ("przed {after}", "{first}-{last}", "po {before}"),
    ("prima del {after}", "dal {first} al {last}", "dopo il {before}"),
    ("Older", "{first}-{last}", "Newer"),
    ("Homes: historic", "Homes: {first}-{last}", "Homes: {first}+"),
    ("Source age: to {last}", "{first}-{last}", "* recent"),
]


def table(draw, wordings):
    """The periods of a stock with their dwellings, and each one's label. Some figures look like years."""
    edges = sorted(draw.sample(range(1850, 2020, 5), draw.randint(3, 6)))
    spans = list(zip([None, *edges], [*(edge - 1 for edge in edges), None], strict=True))
    low, high = draw.choice([(1, 900), (1, 90_000), (1900, 2100)])
    figures = {span: draw.randint(low, high) for span in spans}
    wording = draw.choice(wordings)
    labels = {
        (first, last): wording[0 if first is None else 2 if last is None else 1].format(
            first=first, last=last, before=(first or 0) - 1, after=(last or 0) + 1
        )
        for first, last in spans
    }
    return figures, labels


def laid_out(draw, figures, labels):
    pairs = [[labels[span], count] for span, count in figures.items()][:: draw.choice([1, -1])]
    if draw.random() < 0.4:
        pairs.insert(draw.choice([0, len(pairs)]), ["Total", sum(figures.values())])
    if draw.random() < 0.5:
        rows = [[draw.choice(["year_built", "Period", "Baujahr", ""]), "Dwellings"], *pairs]
    else:
        stub = draw.choice([[], [["Area", "Eastfield"]], [["Code", 7001]], [["", "Dwellings"]]])
        rows = list(map(list, zip(*stub, *pairs, strict=True)))
    above = draw.choice([[], [["Table 4: homes by age"]], [["Census 2021"], []]])
    below = draw.choice(
        [[], [["Source: a survey of 2024"]], [["1 Provisional."]], [[], ["Rounded"]]]
    )
    return above + rows + below


def trial(seed, folder, wordings):
    """The refusal, if there is one. A wrong reading fails."""
    draw = random.Random(seed)
    figures, labels = table(draw, wordings)
    rows = laid_out(draw, figures, labels)
    draw.choice([save_csv] * 4 + [save_xlsx])(path := folder / f"table-{seed}", {"Data": rows})
    try:
        cohort_rows = cohorts(path)
    except InputError as error:
        return error
    read = {tuple(span): count for span, count in cohort_rows["year_built", "dwellings"].rows()}
    assert read == figures, "\n".join(map(str, [seed, *rows]))
    return None


@pytest.mark.slow
def test_known_wordings_give_every_figure_its_period(tmp_path):
    refusals = [error for seed in range(90) if (error := trial(seed, tmp_path, KNOWN))]
    assert refusals == []


def test_wordings_that_are_not_known_lose_no_figure(tmp_path):
    assert all(trial(seed, tmp_path, UNKNOWN) for seed in range(60))


@pytest.mark.parametrize(
    ("label", "period"),
    [
        ("1980s", (1980, 1989)), ("1950-talet", (1950, 1959)), ("années 1970", (1970, 1979)),
        ("1965 t/m 1974", (1965, 1974)), ("Y10-14", (10, 14)), ("Y_GE85", (85, None)),
        ("older than 1950", (None, 1949)), ("older than 50 years", (51, None)),
        ("50 or older", (50, None)), ("10years", (10, 10)), ("5 to under 10 yrs", (5, 9)),
    ],
)  # fmt: skip
def test_decades_and_ages(label, period):
    assert parse_period(label) == period


@pytest.mark.parametrize(
    "label", ["not before 1950", "1950%", "Building 1", "1955s", "-5", "19500"]
)
def test_what_is_no_period(label):
    with pytest.raises(ValueError, match="not a year or a period"):
        parse_period(label)


def test_types_and_periods_in_one_heading(write):
    text = "Area,Flat pre-1950,Flat 1950-1999,Cottage pre-1950,Cottage 1950-1999\nEast,1,2,4,8\n"
    cohort_rows = cohorts(write("a.csv", text), ("cottage", "flat"))
    assert cohort_rows["type", "dwellings"].rows() == [
        ("flat", 1),
        ("flat", 2),
        ("cottage", 4),
        ("cottage", 8),
    ]


def test_a_column_among_the_dates_is_a_total_or_excluded_or_refused(write):
    path = write("a.csv", "Area,Earlier,1950,1960,1970\nEast,100,1,2,4\n")
    with refused('"Earlier" is not a year'):
        dwellings(path)
    assert dwellings(path, where={"row 1": [1950, 1960, 1970]}) == 7
    assert (
        dwellings(write("b.csv", "Area,Homes,1950-59,1960-69\nA,3,1,2\nB,9,4,5\n"), add_up="Area")
        == 12
    )
    with refused('"2022 forecast" is not a year'):
        series(write("c.csv", "Area,2020,2021,2022 forecast\nEast,1,2,3\n"))


def test_a_table_of_periods_need_only_name_the_odd_ones(write):
    path = write("a.csv", "year_built,dwellings\nVictorian,80\n1910-1959,240\n")
    periods = write("b.csv", "period,first_year,last_year\nVictorian,1837,1901\n")
    assert cohorts(path, periods=periods)["year_built"].to_list() == [[1837, 1901], [1910, 1959]]


def test_years_with_no_heading_are_said_to_be_taken_as_years_built(write):
    path = write("a.csv", ",Sound,Total\n2006,8100,9000\n2011,8700,9650\n")
    with notes("years-as-built", "2006", "2011"):
        dwellings(path, columns={"dwellings": "Total"})


def test_dwellings_of_unknown_age_are_given_years_or_left_out_by_the_user(write):
    path = write("a.csv", "Bouwjaar;dwellings\n1905 tot 1925;20\nOnbekend;1\n")
    with refused("row 3", "Onbekend", "periods", "where"):
        dwellings(path)
    assert (
        dwellings(path, periods=[{"period": "Onbekend", "first_year": 1950, "last_year": 1999}])
        == 21
    )
    assert dwellings(path, where={"Bouwjaar": "1905 tot 1925"}) == 20


def test_margins_of_error_are_another_measure(write):
    headings = [
        f"{measure}!!Built {when}"
        for when in ("2020 or later", "2010 to 2019")
        for measure in ("Estimate", "Margin of Error")
    ]
    assert (
        dwellings(write("a.csv", f"NAME,{','.join(headings)},ALL_HOMES\nEast,100,5,200,6,300\n"))
        == 300
    )


@pytest.mark.parametrize("mark", ["(1)", "1)", "a)"])
def test_a_period_may_have_a_footnote(mark):
    assert parse_period(f"2016 to 2021 {mark}") == (2016, 2021)


def test_amounts_need_only_their_odd_periods_listed(write):
    path = write("a.csv", "year_built,gas\nVictorian,4\n1902-1979,3\nDefault,1\n")
    periods = [{"period": "Victorian", "first_year": 1837, "last_year": 1901}]
    amounts = AmountTable.load(path, {"periods": periods}).amounts(Reader(), AMOUNT)
    assert amounts == {"gas": {"1837-1901": 4, "1902-1979": 3, "default": 1}}
    with refused('"Victorian" is not a year', '"periods"'):
        AmountTable.load(path).amounts(Reader(), AMOUNT)


def test_two_names_for_one_period_do_not_hide_an_amount(write):
    periods = [{"period": name, "first_year": 1950, "last_year": 1959} for name in "AB"]
    table = AmountTable.load(write("a.csv", "code,gas\nA,4\nB,3\n"), {"periods": periods})
    with refused("row 3", "duplicate"):
        table.amounts(Reader(), AMOUNT)
