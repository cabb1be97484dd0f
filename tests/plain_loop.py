"""An appraisal worked out group by group and year by year, straight from the method's words."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

START = ("refurbishment", "rehabilitation", "retrofit", "spending")


@dataclass
class Group:
    """Dwellings with one history."""

    count: float
    type: str
    built: int
    as_new_in: int
    """The year at whose start their effective age is 0."""
    dates: dict
    """By component: the year in which it last fell due, and the share that renewed it."""
    rehabilitated: bool = False


class Type:
    def __init__(self, model):
        self.model, self.costs, self.life = model, model["costs"], model["structural_life"]
        self.parts = {row["component"]: row for row in model["components"]}
        shape, scale = model["mortality"]["shape"], model["mortality"]["scale"]
        self.s = np.exp(-((np.arange(400) / scale) ** shape))

    def q(self, age):
        return 1 if age >= self.life - 1 else 1 - self.s[age + 1] / self.s[age]

    def expectancy(self, age):
        q = self.q(age)
        return 1 - q / 2 + ((1 - q) * self.expectancy(age + 1) if q < 1 else 0)

    def renewing(self, age, cycle):
        if self.model["renewal"] == "when_due":
            return 1
        return self.s[age + cycle] / self.s[age] if age + cycle <= self.life else 0

    def in_part(self, name):
        return self.model["intensities"]["per_component"].get(name, {}).get("steel", 0)

    def steel(self, built):
        per_m2 = by_period(self.model["intensities"]["per_m2"]["steel"], built)
        return per_m2 * self.model["floor_area"] + sum(map(self.in_part, self.parts))

    def value(self, group, year):
        age = year - group.as_new_in
        structure = max(0, self.costs["construction"] - sum(p["cost"] for p in self.parts.values()))
        worth = structure * self.expectancy(age) / (age + self.expectancy(age))
        for name, (date, renewed) in group.dates.items():
            part = self.parts[name]
            worth += part["cost"] * renewed * max(0, 1 - (year - date) / part["cycle_years"])
        return group.count * worth


def by_period(amount, built):
    if not isinstance(amount, dict):
        return amount
    return amount["Before 1980"] if built < 1980 else amount["default"]


def in_year(path, year):
    return np.interp(year, list(path), list(path.values())) if isinstance(path, dict) else path


def new(count, name, types, built, year):
    return Group(count, name, built, year, dict.fromkeys(types[name].parts, (year, 1)))


def opening(study, types):
    first = study["years"][0]
    for row in study["stock"]:
        built, kind = row["year_built"], types[row["type"]]
        group = new(row["dwellings"], row["type"], types, built, built + 1)
        for name, part in kind.parts.items():
            cycle = part["cycle_years"]
            if date := row.get(f"{name} last renewed"):
                group.dates[name] = date, 1
            else:
                for year in range(built + 1 + cycle, first, cycle):
                    group.dates[name] = year, kind.renewing(year - built - 1, cycle)
        yield group


def chosen(event, groups, year, opening_stock):
    """The groups that an event touches, and the share of them that it takes."""
    start, end = event.get("built", (0, 9999))
    touched = [
        one
        for one in groups
        if event["years"][0] <= year <= event["years"][1]
        and one.type in event["types"]
        and start <= one.built <= end
        and not (event["kind"] == "rehabilitation" and one.rehabilitated)
    ]
    if "share" in event and "share_of" not in event:
        return touched, event["share"]
    number = event.get("dwellings") or event["share"] * opening_stock
    return touched, min(1, number / (sum(one.count for one in touched) or 1))


def move(event, group, count, types, year, book):
    old = types[group.type]
    book[event["kind"]] += count * event["cost"]
    if event["kind"] == "rehabilitation":
        book["taken_in"] += count * sum(map(old.in_part, old.parts))
        return replace(new(count, group.type, types, group.built, year), rehabilitated=True)
    to = types[event["to"]]
    dates = {
        name: group.dates[name] if name in old.parts and name not in event["renews"] else (year, 1)
        for name in to.parts
    }
    swapped = [name for name in event["renews"] if name in old.parts]
    out, into = (sum(map(kind.in_part, swapped)) for kind in (old, to))
    gained = to.steel(group.built) - into - (old.steel(group.built) - out)
    book["taken_in"] += count * (into + max(0, gained))
    return replace(group, count=count, type=event["to"], dates=dates)


def renew(group, kind, year, book):
    age = year - group.as_new_in
    for name, part in kind.parts.items():
        late = year - group.dates[name][0] - part["cycle_years"]
        if late >= 0 and age < kind.life:
            share = kind.renewing(age, part["cycle_years"])
            cost = group.count * part["cost"] * math.exp(kind.costs["escalation"] * age)
            book["refurbishment"] += share * cost
            book["skipped"] += (1 - share) * cost
            book["backlog"] += share * cost * (late > 0)
            book["taken_in"] += group.count * share * kind.in_part(name)
            group.dates = group.dates | {name: (year, share)}


def years_of(study):
    """Each year's book of money and flows, and the closing stock's value."""
    types = {name: Type(model) for name, model in study["types"].items()}
    (first, last), groups, books = study["years"], list(opening(study, types)), []
    size = sum(one.count for one in groups)
    for year in range(first, last + 1):
        book = Counter(value=sum(types[one.type].value(one, year) for one in groups))
        for event in study["events"]:
            if event["kind"] == "spending":
                book["spending"] += event["cost"] * (event["years"][0] <= year <= event["years"][1])
            elif event["kind"] != "demolition":
                touched, share = chosen(event, groups, year, size)
                for one in touched:
                    groups.append(move(event, one, one.count * share, types, year, book))
                    one.count *= 1 - share
        before = [one.count for one in groups]
        for one in groups:
            renew(one, types[one.type], year, book)
            one.count *= 1 - types[one.type].q(year - one.as_new_in)
        for event in study["events"]:
            if event["kind"] == "demolition":
                touched, share = chosen(event, groups, year, size)
                for one in touched:
                    one.count *= 1 - share
        lost, stood = Counter(), Counter()
        for one, count in zip(groups, before, strict=True):
            kind, lived, age = types[one.type], (count + one.count) / 2, year - one.as_new_in
            lost[one.type] += count - one.count
            stood[one.type] += count
            costs, model = kind.costs, kind.model
            book["demolition"] += (count - one.count) * costs["demolition"]
            book["maintenance"] += (
                lived * costs["maintenance"] * math.exp(costs["escalation"] * age)
            )
            book["services"] += lived * 1.01 ** -(age + 1)
            gas = by_period(model["use"]["gas"], one.built) * (1 - model["use_saved"]["gas"])
            book["gas"] += lived * model["floor_area"] * gas
        growth = study["driver"]["growth_rate"]
        added = size * math.exp(growth * (year - first)) * math.expm1(growth)
        for name, kind in types.items():
            if study["mix"] == "like_for_like":
                built = added * stood[name] / stood.total(), lost[name]
            else:
                built = added * study["mix"].get(name, 0), lost.total() * study["mix"].get(name, 0)
            book["new_build"] += built[0] * kind.costs["construction"]
            book["replacement"] += built[1] * kind.costs["construction"]
            book["built_in"] += sum(built) * kind.steel(year)
            groups.append(new(sum(built), name, types, year, year + 1))
        groups = [one for one in groups if one.count > 0]
        books.append(book)
    return books, sum(types[one.type].value(one, last + 1) for one in groups)


def appraisal(study):
    """The appraisal's row, and each year's book."""
    books, closing_value = years_of(study)
    row, start, annuity, services = Counter(), 1, 0, 0
    for year, book in enumerate(books, study["years"][0]):
        end = start / (1 + in_year(study["discount_rate"], year))
        steel, gas = (in_year(study["emissions"][name], year) for name in ("steel", "gas"))
        book["use"] = book["gas"] * in_year(study["prices"]["gas"], year)
        for kind in (*START, "new_build", "replacement", "demolition", "maintenance", "use"):
            row[f"present_{kind}_cost"] += book[kind] * (start if kind in START else end)
        row["present_emissions_cost"] += in_year(study["prices"]["emissions"], year) * (
            book["taken_in"] * steel * start + (book["built_in"] * steel + book["gas"] * gas) * end
        )
        row["embodied_emissions"] += (book["taken_in"] + book["built_in"]) * steel
        row["operating_emissions"] += book["gas"] * gas
        start, annuity, services = end, annuity + end, services + book["services"] * end
    spending = sum(amount for name, amount in row.items() if name.startswith("present_"))
    cost = spending - closing_value * start
    return dict(
        row,
        present_spending=spending,
        residual_value=closing_value * start,
        present_cost=cost,
        annual_cost=cost / annuity,
        cost_per_sye=cost / services,
    ), books


def random_study(seed, like_for_like=False):
    """Studies of one form, so that they share a compilation."""
    rng = np.random.default_rng(seed)

    def draw(low, high):
        return float(rng.uniform(low, high))

    def whole(low, high):
        return int(rng.integers(low, high + 1))

    def model(parts, renewal):
        cycles = [30, *(whole(1, 29) for _ in parts[1:])]
        return {
            "defaults": "none",
            "mortality": {"kind": "weibull", "shape": draw(1.5, 4), "scale": draw(60, 140)},
            "depreciation": "diminishing_value",
            "structural_life": whole(62, 110),
            "floor_area": draw(50, 120),
            "renewal": renewal,
            "costs": {
                "construction": draw(2e4, 2e5),
                "maintenance": draw(0, 900),
                "demolition": draw(0, 9000),
                "escalation": draw(0, 0.01),
            },
            "components": [
                {"component": name, "cost": draw(0, 15000), "cycle_years": cycle}
                for name, cycle in zip(parts, cycles, strict=True)
            ],
            "use": {"gas": {"Before 1980": draw(100, 200), "default": draw(20, 100)}},
            "use_saved": {"gas": draw(0, 0.5)},
            "intensities": {
                "per_m2": {"steel": {"Before 1980": draw(5, 30), "default": draw(5, 30)}},
                "per_component": {name: {"steel": draw(0, 200)} for name in parts},
            },
        }

    def years(length):
        start = whole(2026, 2036)
        return [start, start + length - 1]

    def row(name, built, *dated):
        dates = {f"{part} last renewed": whole(built, 2026) for part in dated}
        return {
            "estate": f"No. {whole(0, 10**6)}",
            "type": name,
            "year_built": built,
            "dwellings": draw(5, 100),
            **dates,
        }

    def event(kind, types, length, **rest):
        return {"kind": kind, "types": types, "years": years(length), **rest}

    return {
        "years": [2026, 2045],
        "discount_rate": {2026: draw(0, 0.06), 2040: draw(0, 0.06)},
        "types": {
            "old": model(["Roof", "Boiler", "Doors"], "owners"),
            "warm": model(["Boiler", "Roof", "Lining"], "when_due"),
            "deep": model(["Pump", "Lining", "Roof", "Doors"], "owners"),
        },
        "stock": [
            row("old", 1955, "Roof", "Boiler"),
            row("old", 1955, "Roof"),
            row("old", 1975),
            row("warm", 1990, "Boiler"),
            row("deep", 2025, "Roof"),
            row("deep", 1984),
        ],
        "driver": {"growth_rate": draw(0, 0.02)},
        "mix": "like_for_like" if like_for_like else {"old": 0.25, "deep": 0.75},
        "prices": {"gas": {2030: draw(0, 1), 2040: draw(0, 1)}, "emissions": draw(0, 0.3)},
        "emissions": {"gas": draw(0, 1), "steel": {2020: draw(1, 2), 2050: draw(0, 1)}},
        "events": [
            event("retrofit", ["old"], 3, to="warm", share=draw(0, 1), cost=9e3, renews=["Boiler"]),
            event("rehabilitation", ["old", "warm"], 2, share=draw(0, 1), cost=draw(0, 5e4)),
            event("retrofit", ["warm"], 2, to="deep", dwellings=draw(0, 90), cost=2e4, renews=[]),
            event(
                *("retrofit", ["old", "deep"], 2),
                **{"to": "deep", "share": draw(0, 0.1), "share_of": "stock", "built": [1970, 2030]},
                **{"cost": draw(0, 9e3), "renews": ["Roof", "Pump"]},
            ),
            event("demolition", ["old", "warm"], 4, dwellings=draw(0, 20), built=[1900, 1980]),
            {"kind": "spending", "years": years(2), "cost": draw(-1e5, 1e6)},
        ],
    }
