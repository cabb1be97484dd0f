"""The manual's commands are run as written, in a new study folder."""

import io
import itertools
import re
import shlex
import shutil
import sys
from pathlib import Path

import polars as pl
import pytest
from helpers import ROOT, notes

import hstock_jax
from hstock_jax._dwelling.spec import Model
from hstock_jax._specs.fields import Number
from hstock_jax._tables.reader import Reader

pytestmark = [pytest.mark.slow, pytest.mark.optimised]

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC_DATA = {"netherlands.md", "public-fits.md", "places.md", "norway.md"}


@pytest.fixture
def follow(tmp_path, monkeypatch, cli, request):
    """Writes a page's named files, runs its commands, and gives what each printed."""

    def follow(page):
        hstock_jax.init(tmp_path)
        monkeypatch.chdir(tmp_path)
        if page.name in PUBLIC_DATA:
            shutil.copytree(request.getfixturevalue("real_data"), tmp_path, dirs_exist_ok=True)
        printed = []
        for language, text in re.findall(r"```(\w+)\n(.*?)```", page.read_text(), re.DOTALL):
            if name := re.match(r"# (\S+\.(?:yaml|csv))\n", text):
                Path(name[1]).write_text(text[name.end() :])
            elif language == "python":
                exec(text)
                printed.append(text)
            for line in re.findall(r"^hstock (?!init|run)(.*)", text, re.MULTILINE) * (
                language == "sh"
            ):
                outcome = cli(*shlex.split(line, comments=True))
                assert outcome.status == 0 and outcome.out, (line, outcome.err)
                printed.append(outcome.out)
        return printed

    return follow


def frames(printed):
    return [pl.read_csv(io.StringIO(text), infer_schema_length=None) for text in printed]


def text_of(page):
    return " ".join(page.read_text().split())


def number(printed, label):
    """The first figure after a label, in a table of a few rows that is printed on its side."""
    return float(re.search(rf"^{label} +([\d.,]+)", printed, re.MULTILINE)[1].replace(",", ""))


@pytest.mark.parametrize("name", ["fitting", "reference"])
def test_the_commands_of_a_page_that_quotes_none_of_their_figures(follow, name):
    assert follow(ROOT / f"docs/{name}.md")


def test_the_readme(follow):
    _, _, growing, compared, *_ = follow(page := ROOT / "README.md")
    for printed, stock in ((compared, "a stationary stock"), (growing, "one that grows by 1.5%")):
        span, bcr = number(printed, "span"), number(printed, "bcr")
        assert f"{bcr:.2f} at {span:.0f} years in {stock}" in text_of(page)


def test_the_page_on_models_gives_their_defaults(follow):
    follow(page := ROOT / "docs/config.md")
    defaults = {
        key: value for key, (value, _) in Model.load({}).resolved(Reader()).numbers().items()
    }
    checked = []
    for keys, figures in re.findall(
        r"^\| (`.*`) \| (\d[\d.%, ]*) \|", page.read_text(), re.MULTILINE
    ):
        keys = re.findall(r"`([\w.]+)`", keys)
        keys = [keys[0].partition(".")[0] + key if key.startswith(".") else key for key in keys]
        for key, figure in zip(keys, itertools.cycle(figures.split(", "))):
            assert defaults[key] == Number(percent=True).read(figure), key
            checked.append(key)
    assert len(checked) > 12


def test_the_page_on_tables(follow, monkeypatch, cli):
    printed = follow(page := ROOT / "docs/tables.md")
    inputs = next(pl.read_csv(io.StringIO(text)) for text in printed if text.startswith("place,"))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    line = cli("appraise", "config/plans/illustrative-landlord.yaml").err.splitlines()[0]
    assert f"`{line}`" in page.read_text()
    assert f"Read {inputs.filter(key='stock')['total'].item():,.0f} dwellings" in line


def test_the_page_on_comparing(follow):
    types, curve, *_ = follow(page := ROOT / "docs/comparing.md")
    usual, break_even = re.search(r"^break_even_cost +(\S+) +(\S+)", types, re.MULTILINE).groups()
    cheaper = 1 - float(break_even.replace(",", "")) / float(usual.replace(",", ""))
    assert f"must be {cheaper:.0%} cheaper to build" in text_of(page)
    (curve,) = frames([curve])
    assert f"Why {curve.top_k(1, by='bcr')['span'].item()} years beats 80" in page.read_text()
    before, after = curve.filter(pl.col("span").is_in([79, 80]))["bcr"]
    assert after < before


def test_the_page_on_sweeps(follow):
    follow(page := ROOT / "docs/sweeps.md")
    quantiles = hstock_jax.summarise("my-sweep").head(2)
    for name, *figures in quantiles.select("outcome", "mean", "q05", "median", "q95").rows():
        assert " ".join([name, *(f"{figure:.3g}" for figure in figures)]) in text_of(page)


def test_the_page_on_projections(follow):
    by_type, policies = frames(follow(ROOT / "docs/projections.md")[1:])
    assert by_type["year"].unique().to_list() == list(range(2025, 2101))
    stock = by_type.group_by("year", maintain_order=True).agg(pl.sum("stock"))["stock"]
    assert stock.log().diff().drop_nulls().to_list() == pytest.approx([0.005] * 75)
    cleared = policies.filter(pl.col("event_demolition") > 0)
    assert cleared.select("scenario", "year").rows() == [
        ("clearance", y) for y in range(2030, 2040)
    ]


def test_the_page_on_components(follow):
    design, alternatives, by_carbon, spread = frames(follow(page := ROOT / "docs/components.md"))
    assert design["alternative"].equals(alternatives.filter("chosen")["alternative"])
    assert by_carbon["carbon_per_sye"][0] < design["carbon_per_sye"][0]
    assert "| {span} | {bcr:.2f} |".format(**spread.row(0, named=True)) in page.read_text()


def test_the_page_on_national_accounts(follow):
    years, _, quantiles, rents = follow(ROOT / "docs/accounts.md")
    years, quantiles, rents = frames([years, quantiles, rents])
    low, high = quantiles.filter(outcome="last_capital_consumption").select("q05", "q95").row(0)
    assert low < years["capital_consumption"][-1] < high
    assert (rents["imputed_rent"] > 0).all()


def test_the_dutch_page(follow):
    page = ROOT / "docs/netherlands.md"
    fit, best, _, spans, years, _, bands, growth, decline = frames(follow(page))
    text = " ".join(page.read_text().split())
    for (family,), rows in fit.group_by("family"):
        value = {row["parameter"]: row for row in rows.to_dicts()}
        total, yearly, mean = (
            value[f"held_out_{name}_error"]["estimate"] for name in ("total", "yearly", "mean")
        )
        assert f"| {total:+.1%} | {yearly:.0%} | {mean:.0%} |" in text
        if family != "naive":
            assert (
                "| {family} | {estimate:.0f} ({lower:.0f} to {upper:.0f}) |".format(
                    **value["life_expectancy"]
                )
                in text
            )
    spans = spans.filter(outcome="optimum_span")
    assert f"best span is {best['span'].item()} years" in text
    assert spans["q05"].item() == spans["q95"].item() == best["span"].item()
    band = bands.filter(outcome="demolition", year=2050)
    for figure in (years.filter(year=2050)["demolition"], band["q05"], band["q95"]):
        assert f"{round(figure.item(), -3):,.0f}" in text
    assert Path("dutch-figures/observed.png").stat().st_size > 10_000
    for years in (growth, decline):
        assert years["year"].to_list() == list(range(2020, 2101))
        assert years["stock"][0] == pytest.approx(8_219_201, abs=0.5)
        assert (
            min(
                years["new_build"].min(), years["replacement"].min(), years["Concrete_inflow"].min()
            )
            >= 0
        )
        assert f"{years['stock'][-1] / 1e6:.2f} million" in page.read_text()
    assert growth["new_build"].min() > 0 == decline["new_build"].max()


def test_the_page_of_public_fits(follow):
    page = ROOT / "docs/public-fits.md"
    *forecasts, us, doesburg = frames(follow(page))
    text = " ".join(page.read_text().split())
    for fit in forecasts:
        for rows in fit.partition_by("type") if "type" in fit.columns else [fit]:
            errors = rows.filter(pl.col("parameter").str.starts_with("held_out"))
            total, single, mean, starts = errors.filter(rank=1)["estimate"]
            naive_total, naive_single, naive_mean, _ = errors.filter(family="naive")["estimate"]
            cells = f"{total:+.0%} | {naive_total:+.0%} | {single:.1%} | {naive_single:.1%}"
            cells += f" | {starts:.0f} | {mean:.0%} | {naive_mean:.0%}"
            assert f"| {rows['family'][0]} | {cells} |" in text
    for row in us.filter(parameter="median").to_dicts():
        assert "| {type} | {estimate:.1f} ({lower:.0f} to {upper:.0f}) |".format(**row) in text
    for rows in doesburg.partition_by("family"):
        years = " | ".join(f"{one:.0f}" for one in rows["life_expectancy"])
        assert f"| {rows['family'][0]} | {years} |" in text


def test_the_estates_page(follow):
    page = ROOT / "docs/appraising.md"
    (*printed, _, chances), text = follow(page), page.read_text()
    budget, cash, options, blocks, chances = frames([*printed, chances])
    assert chances["chance_cheapest"].sum() == pytest.approx(1)
    kept = budget.filter(scenario="keep").drop("scenario", "year")
    assert kept.height == 31 and kept.row(-1) == pytest.approx(kept.head(30).sum().row(0))
    costs = kept.drop("total", "paid_by_tenants", "rent")
    assert list(costs.sum_horizontal()) == pytest.approx(list(kept["total"]))
    assert f"£{kept['total'][-1] / 1e6:.1f} million" in text
    cash = cash.filter(scenario="keep")
    assert f"£{cash['backlog_cost'][0]:,.0f}" in text
    assert list(cash["total_cost"]) == pytest.approx(
        [kept["total"][t] * 1.02**t for t in range(30)]
    )
    for row in options.to_dicts():
        money = (f"{row[name] / 1e6:.1f}" for name in ("owner_npv", "present_cost"))
        cells = row["scenario"], *money, row["payback_year"]
        cells += f"{row['emissions'] / 1000:,.0f}", row["emissions_payback_year"]
        assert "|" + "|".join(f" {cell} " if cell else " " for cell in cells) + "|" in text
    for (name,), rows in blocks.group_by("place"):
        assert f"| {name} | {' | '.join(f'{one / 1e6:.2f}' for one in rows['owner_npv'])} |" in text
    saving, gain = options.filter(scenario="retrofit").select("saving", "owner_gain").row(0)
    assert f"£{saving / 1e6:.1f} million in all, but it costs the owner £{-gain / 1e6:.1f}" in text
    assert "The owner does best with “keep”, but “retrofit”" in Path("board.html").read_text()


def test_the_page_of_places(follow):
    countries, blocks, estates = frames(follow(page := ROOT / "docs/places.md"))
    assert countries["place"].n_unique() == 27
    dutch = countries.filter(place="Netherlands", year=2020)["stock"].item()
    assert f"{dutch:,.0f} dwellings" in page.read_text()
    moved = blocks.filter(pl.col("present_retrofit_cost") > 0)["place"].to_list()
    assert moved == ["Alder House (North)", "Birch Court"]
    assert set(estates["Estate"]) == {"North", "South"}


def test_the_landlords_page(follow):
    *printed, _, risks = follow(page := ROOT / "docs/planning.md")
    blocks, limits, risks = frames([*printed, risks])
    assert blocks.height == 40 and blocks["scenario"].n_unique() == 3
    pattern = r"The plan meets every limit, and costs the owner £([\d.]+) million more"
    said, found = (
        float(re.search(pattern, one.read_text())[1]) for one in (page, Path("plan.html"))
    )
    assert found == pytest.approx(said, rel=0.02)  # The study's gap.
    missed = limits.group_by("limit", maintain_order=True).agg(pl.max("missed_by") > 0)
    assert missed["missed_by"].to_list() == [False, True, True]
    assert risks["chance_missed"][1:].to_list() == [1, 1] and 0 < risks["chance_missed"][0] < 1


def test_the_norwegian_page(follow):
    page = ROOT / "docs/norway.md"
    with notes("open-period-decides", "153,000", "25", "179,000", "50", "236,000", "100"):
        years, losses = frames(follow(page))
        hstock_jax.project("losses.yaml")
    for (name,), rows in years.filter(pl.col("year").is_in([2020, 2035, 2050])).group_by(
        "scenario"
    ):
        heating = " | ".join(f"{use / 1e9:.3f}" for use in rows["heating_use"])
        assert heating.startswith("37.386") and f"| {name} | {heating} |" in page.read_text()
    # A quarter of the stock, alike at all ages, saves a fifth.
    steady = years.filter(scenario="steady")["heating_use"]
    assert steady[-1] == pytest.approx(steady[0] * (1 - 0.25 * 0.2))
    assert f"{round(losses['demolition'].sum(), -3):,.0f} and 236,000" in page.read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings
            ]
