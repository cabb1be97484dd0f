"""Made-up stock studies of any size. They use only what a user could write."""

import numpy as np

CYCLES = {"Roof": 50, "Windows": 30, "Kitchen": 20, "Bathroom": 30, "Boiler": 15, "Doors": 35}
CYCLES |= {"Wiring": 30}
HOME = {
    "defaults": "none",
    "structural_life": 150,
    "floor_area": 65,
    "costs": {"construction": 180_000, "maintenance": 1200},
    "components": [{"component": k, "cost": 4000, "cycle_years": z} for k, z in CYCLES.items()],
    "use": {"gas": 190},
}
SHAPES, COUNTRIES, YEARS = {"house": 3.0, "flat": 2.5, "terrace": 3.5}, 27, 100


def landlord(blocks):
    """Blocks with 7 dated components over 30 years, to keep or to retrofit in one of three ways."""
    rng = np.random.default_rng(blocks)
    rows = [
        {
            "Block": f"Block {number}",
            "type": "old",
            "year_built": int(rng.integers(1935, 1971)),
            "dwellings": int(rng.integers(8, 60)),
            "Floor area per dwelling": round(rng.uniform(45, 90)),
            **{f"{k} last renewed": int(2025 - rng.integers(0, z + 3)) for k, z in CYCLES.items()},
        }
        for number in range(blocks)
    ]
    works = {"light": (0.25, 7000), "medium": (0.55, 17_000), "deep": (0.9, 32_000)}
    retrofit = {"kind": "retrofit", "types": "old", "years": 2026, "share": 1, "renews": "Windows"}
    return {
        "years": [2026, 2055],
        "discount_rate": 0.035,
        "types": {"old": HOME}
        | {k: HOME | {"use_saved": {"gas": s}} for k, (s, _) in works.items()},
        "stock": {"rows": rows, "places": "Block"},
        "prices": {"gas": 0.07},
        "emissions": {"gas": 0.183},
        "tenants_pay": "gas",
        "backlog_years": 5,
        "scenarios": {"keep": {}}
        | {k: {"events": [retrofit | {"to": k, "cost": cost}]} for k, (_, cost) in works.items()},
    }


def with_limits(study, gap):
    """A yearly budget for each dwelling, and emissions cut by 30% by 2035 and by 75% by 2050."""
    rows = study["stock"]["rows"]
    dwellings = sum(row["dwellings"] for row in rows)
    emitted = sum(row["dwellings"] * row["Floor area per dwelling"] for row in rows) * 190 * 0.183
    limits = [
        {"of": ["refurbishment_cost", "retrofit_cost"], "at_most": 2800 * dwellings},
        {"of": "emissions", "at_most": {2035: 0.7 * emitted, 2050: 0.25 * emitted}},
    ]
    return study | {"limits": limits, "gap": gap, "time_limit": 120}


def crowded(events=2, types=2):
    """One stock with many events, or with many types."""
    names = [f"type {number}" for number in range(types)]
    hazard = {"kind": "hazard", "rate": 0.001}
    retrofit = {"kind": "retrofit", "types": names[0], "to": names[1], "dwellings": 1, "cost": 9000}
    return {
        "years": [2026, 2085],
        "discount_rate": 0.035,
        "types": {name: HOME | {"floor_area": 50 + i} for i, name in enumerate(names)},
        "stock": [{"type": name, "year_built": 1965, "dwellings": 200} for name in names],
        "mix": {names[1]: 1},
        "prices": {"gas": 0.07},
        "events": [(retrofit, hazard)[i % 2] | {"years": 2026 + i // 2} for i in range(events)],
    }


def heated(by_period):
    """A sweep of three types, whose use of heat is flat or differs by period of building."""
    periods = {f"{1900 + 15 * i} - {1914 + 15 * i}": 200 - 15 * i for i in range(8)}
    model = {
        "defaults": "none",
        "mortality": {"kind": "weibull", "shape": 3, "scale": 100},
        "use": {"heat": periods | {"default": 40} if by_period else 140},
        "intensities": {"per_m2": {"steel": 50, "concrete": 900, "wood": 40}},
    }
    study = {
        "years": [2021, 2060],
        "types": dict.fromkeys(SHAPES, model),
        "stock": [{"type": name, "year_built": "1900 - 2020", "dwellings": 7e5} for name in SHAPES],
        "mix": "like_for_like",
        "driver": {"growth_rate": 0.003},
        "emissions": {"heat": 0.2, "steel": 1.9, "concrete": 0.13},
    }
    return {"study": study, "vary": {f"types.{k}.mortality.scale": [70, 130] for k in SHAPES}}


def countries(count=COUNTRIES):
    """Countries of three types that build a set number a year, as flodym can model them too."""
    names = [f"Country {number}" for number in range(count)]
    rows = [
        {"Country": name, "type": k, "age": 0, "dwellings": 0} for name in names for k in SHAPES
    ]
    built = [{"Country": name, "year": 0, "completions": 3000 + i} for i, name in enumerate(names)]
    return {
        "years": [0, YEARS - 1],
        "types": {
            name: {"defaults": "none", "mortality": {"kind": "weibull", "shape": k, "scale": 80}}
            for name, k in SHAPES.items()
        },
        "stock": {"rows": rows, "places": "Country"},
        "mix": dict.fromkeys(SHAPES, 1 / 3),
        "driver": {"completions": built},
    }


def countries_in_flodym(count=COUNTRIES):
    """The same countries' demolitions, by [year, country, type]."""
    import flodym

    axes = {"t": range(YEARS), "c": range(count), "k": SHAPES}
    dims = flodym.DimensionSet(
        dim_list=[flodym.Dimension(name=k * 2, letter=k, items=list(v)) for k, v in axes.items()]
    )
    shape = flodym.FlodymArray(dims=dims[("k",)], values=np.array(list(SHAPES.values())))
    built = np.broadcast_to((3000 + np.arange(count))[None, :, None] / 3, dims.shape).copy()
    stock = flodym.InflowDrivenDSM(
        dims=dims,
        inflow=flodym.StockArray(dims=dims, values=built),
        lifetime_model=flodym.WeibullLifetime(
            dims=dims, weibull_shape=shape, weibull_scale=80, inflow_at="end"
        ),
    )
    stock.compute()
    return stock.outflow.values
