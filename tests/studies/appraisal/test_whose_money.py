"""Rents, sales and what tenants pay; and results that a study gives no figures for."""

from contextlib import closing
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import notes, only_row, refused

from hstock_jax import appraise, evaluate, project, study

pytestmark = pytest.mark.slow

OLD = {
    "defaults": "none",
    "currency": "GBP",
    "floor_area": 60,
    "structural_life": 130,
    "costs": {"construction": 180_000, "maintenance": 1000, "demolition": 12_000},
    "use": {"gas": 150},
    "components": [{"component": "Boiler", "cost": 3000, "cycle_years": 15}],
}
SALE = {"kind": "sale", "places": "A", "years": 2035, "share": 1, "price": 90_000}
RETROFIT = {"kind": "retrofit", "to": {"old": "warm"}, "years": 2040, "share": 1, "cost_per_m2": 50}
ESTATE = {
    "years": [2026, 2055],
    "discount_rate": 0.035,
    "types": {"old": OLD, "warm": OLD | {"use_saved": {"gas": 0.8}}},
    "stock": {
        "places": "Block",
        "rows": [
            {
                "Block": name,
                "type": "old",
                "year_built": 1962,
                "dwellings": 10,
                "Boiler last renewed": year,
            }
            for name, year in (("A", 2020), ("B", 2005))
        ],
    },
    "prices": {"gas": 0.065},
    "emissions": {"gas": 0.183},
    "tenants_pay": "gas",
    "scenarios": {"keep": {}, "sell": {"events": [SALE]}, "late": {"events": [RETROFIT]}},
}
LET = ESTATE | {"types": {name: one | {"rent": 6000} for name, one in ESTATE["types"].items()}}


def annuity(first, last):
    return sum(1.035 ** -(year - 2025) for year in range(first, last + 1))


def test_the_owners_value_is_rent_and_sales_less_what_tenants_do_not_pay():
    keep, sell, late = appraise(LET).to_dicts()
    assert keep["present_rent"] == pytest.approx(20 * 6000 * annuity(2026, 2055))
    assert sell["present_rent"] == pytest.approx(
        keep["present_rent"] - 60_000 * annuity(2035, 2055)
    )
    assert sell["present_sale_receipts"] == pytest.approx(900_000 / 1.035**9)
    assert sell["present_replacement_cost"] == sell["present_demolition_cost"] == 0
    for row in (keep, sell, late):
        assert row["present_tenants_cost"] == pytest.approx(row["present_use_cost"])
        income = row["present_rent"] + row["present_sale_receipts"]
        assert row["owner_npv"] == pytest.approx(
            income - row["present_cost"] + row["present_use_cost"]
        )
    assert late["owner_gain"] == pytest.approx(-20 * 60 * 50 / 1.035**14) and late["saving"] > 0
    assert late["emissions_payback_year"] == 2040 and late["embodied_emissions"] is None


def test_selling_avoids_nothing_and_pays_nothing_back():
    names = "payback_year", "emissions_payback_year", "emissions_avoided", "cost_per_tonne"
    assert appraise(LET).filter(scenario="sell").select(names).row(0) == (None,) * 4
    assert list(appraise(LET, by="place").filter(scenario="sell")["emissions_avoided"]) == [None, 0]
    for price, year in ((85_000, None), (150_000, 2035)):
        sell = appraise(LET, overrides={"scenarios.sell.events.0.price": price}).row(1, named=True)
        assert sell["owner_payback_year"] == year


def test_the_page_says_first_that_the_owner_and_everybody_differ(write):
    found = study("appraise", LET, overrides={"scenarios.sell.events.0.price": 1})
    assert found.findings[0].startswith("The owner does best with “keep”, but “late” costs least")
    assert "sold-not-avoided" in [note.code for note in found.notes]
    assert "“late” emits least" in " ".join(found.findings)
    found.save("page.html")
    page = Path("page.html").read_text()
    assert page.index("The options, each against") < page.index('class="notes"')


def test_with_no_rent_options_that_house_different_numbers_have_no_winner():
    assert study("appraise", ESTATE).findings[0].startswith("No option can be called the best")


def test_a_structural_life_that_is_reached_is_counted_and_costed():
    lives = {"types.old.structural_life": 80, "types.warm.structural_life": 80}
    with notes("structural-life-reached", '"A", "B"', "20 dwellings", "2042", "£3.84 million"):
        appraise(LET, overrides=lives)
    with notes("structural-life-reached", 'Scenarios "keep", "late", in "A", "B"'):
        appraise(LET, overrides=lives)


def test_the_workbook_has_the_budget_by_place_and_a_backlog_can_be_spread(write):
    found = study("project", LET, overrides={"money": True, "backlog_years": 4})
    budget = found.tables["place_budget"].filter(scenario="keep", place="B")
    assert list(budget["Boiler"][:20]) == pytest.approx([7500] * 4 + [0] * 11 + [7500] * 4 + [0])
    assert budget["year"][-1] == "Total" and budget["rent"][-1] == pytest.approx(30 * 60_000)
    found.save("book.xlsx")
    book = openpyxl.load_workbook("book.xlsx")
    assert book["place_budget"].max_row == 3 + 3 * 2 * 31
    for sheet in ("budget", "place_budget"):
        assert "Retrofit cost (GBP)" in [cell.value for cell in book[sheet][3]]


def test_a_stock_that_is_all_sold_keeps_its_last_mean_age():
    found = study("project", LET, overrides={"scenarios.sell.events.0.places": ["A", "B"]})
    assert "to 72 years under “sell”" in found.findings[-1]


def test_shares_may_change_by_year_and_be_of_their_own_types():
    rows = [
        {"type": name, "age": 9, "dwellings": count}
        for name, count in (("old", 100), ("warm", 900))
    ]
    event = RETROFIT | {
        "years": [2026, 2029],
        "share": {2026: "1%", 2028: "3%"},
        "share_of": "types",
    }
    changes = {"stock": rows, "scenarios": {}, "events": [event], "delay": 1}
    assert list(project(ESTATE | changes)["retrofit"][:6]) == pytest.approx([0, 1, 2, 3, 3, 0])


def test_components_are_renewed_when_a_survey_says_even_beyond_a_cycle():
    rows = [
        {"Block": name, "age": 60, "dwellings": 1, "Boiler next due": due}
        for name, due in (("A", 2028), ("B", 2045), ("C", 2020))
    ]
    estate = {"years": [2026, 2049], "model": OLD, "stock": {"rows": rows, "places": "Block"}}
    work = project(estate, by="place", money=True).filter(refurbishment_cost=3000)
    due = [(2026, "C"), (2028, "A"), (2041, "C"), (2043, "A"), (2045, "B")]
    assert work.select("year", "place").rows() == due and work["backlog_cost"].sum() == 3000


SPREAD = OLD | {"cycle_spread": 0.3}


@pytest.mark.parametrize("renewal", ["owners", "when_due"])
def test_with_a_spread_a_stable_stock_stays_the_stable_model(renewal):
    model = SPREAD | {
        "renewal": renewal,
        "growth_rate": 0.01,
        "mortality": {"shape": 3, "scale": 90},
    }
    last = project({"years": [2026, 2030], "model": model, "stock": 1000}).row(-1, named=True)
    stable = only_row(evaluate(model, span=130))["refurbishment_cost"]
    assert last["refurbishment_cost"] / last["dwelling_years"] == pytest.approx(stable, rel=1e-9)


def test_with_a_spread_a_component_past_its_mean_life_goes_soon_but_is_no_backlog():
    stock = [{"age": 60, "dwellings": 1, "Boiler last renewed": 2006}]
    years = project({"years": [2026, 2030], "model": SPREAD, "stock": stock}, money=True)
    # A Weibull with a mean of 15 and a coefficient of variation of 0.3 has this shape and scale.
    lasting = np.exp(-((np.array([19.5, 20.5]) / 16.6180) ** 3.71377))
    assert years["refurbishment_cost"][0] == pytest.approx(
        3000 * (1 - lasting[1] / lasting[0]), rel=1e-3
    )
    assert years["backlog_cost"].sum() == 0


def test_end_of_life_emissions_and_the_recycling_credit_are_kept_apart():
    steel = {"per_m2": {"steel": 1}, "recycled": {"steel": 0.5}}
    model = {"defaults": "none", "floor_area": 10, "structural_life": 50, "intensities": steel}
    factors = {
        "emissions": {"steel": 7},
        "end_of_life": {"steel": 2},
        "recycling_credit": {"steel": 3},
    }
    estate = {"years": 2026, "model": model, "stock": [{"age": 49, "dwellings": 1}], **factors}
    names = "emissions", "end_of_life_emissions", "whole_life_emissions", "recycling_credit"
    for row in (only_row(project(estate)), only_row(appraise(estate | {"discount_rate": 0}))):
        assert [row[name] for name in names] == pytest.approx([70, 20, 90, 15])
        assert (
            row["operating_emissions"] is row.get("total_cost") is row.get("present_cost") is None
        )


def test_single_years_are_said_to_be_years_built_and_no_money_is_made_up():
    concrete = {"per_m2": {"concrete": {2021: 900, 2060: 500, "default": 1000}}}
    model = {"defaults": "none", "floor_area": 1, "intensities": concrete}
    estate = {"years": 2021, "model": model, "stock": [{"age": 49, "dwellings": 1}]}
    with notes("years-are-years-built", '"2021", "2060"'):
        row = only_row(project(estate))
    assert row["concrete_stock"] == 1000 and row["bcr"] is row["net_value"] is None


def test_names_that_look_like_totals_or_patterns_stay_in_the_budget(write):
    names = ["total", "^a.*$", "abc"]
    parts = [{"component": name, "cost": 10**i, "cycle_years": 2} for i, name in enumerate(names)]
    estate = {"years": [2026, 2027], "model": OLD | {"components": parts}, "money": True}
    found = study("project", estate | {"stock": [{"age": 2, "dwellings": 1}]})
    budget = found.tables["budget"].row(-1, named=True)
    assert [budget[name] for name in ("total (component)", *names[1:])] == [1, 10, 100]
    for name in ("page.html", "book.xlsx"):
        found.save(name)
    assert '<th class="number">^a.*$</th>' in Path("page.html").read_text()
    assert "^a.*$" in [cell.value for cell in openpyxl.load_workbook("book.xlsx")["budget"][3]]


def test_a_report_names_a_long_table_by_cohort_without_making_it(write):
    types = {f"t{i}": {"defaults": "none"} for i in range(13)}
    many = {"years": [2001, 2100], "types": types, "stock": 100, "mix": {"t0": 1}}
    many |= {"scenarios": {f"s{i}": {} for i in range(20)}}
    study("project", many).save("book.xlsx")
    with closing(openpyxl.load_workbook("book.xlsx", read_only=True)) as book:
        assert "left out for its size" in book["cohort"]["A1"].value
    with refused("by cohort", "limit"):
        project(many, by="cohort")
