"""A plain year-by-year simulation, which shares no code with the kernels.

It builds a stock up from nothing, one year at a time, and reads off a year's accounts once the
stock has settled. It uses no running sums and no closed forms.
"""

import math
from fractions import Fraction

import numpy as np
from scipy import stats

AGES = 1000


def mortality(model):
    spec, r = model["mortality"], model["growth_rate"]
    if spec["kind"] == "new_zealand":
        density = 100_000 * stats.norm(130, 31.08).pdf(np.arange(AGES) + 0.5)
        lost = next(
            d
            for b in np.arange(1.001, 1.002, 1e-6)
            if (d := np.floor(b * density)).sum() == 100_000
        )
        alive = 100_000 - np.cumsum(lost) + lost
        q = np.divide(lost, alive, out=np.ones(AGES), where=alive > 0)
        return np.minimum(1, q * (1 + 78.62 * r**0.7)) if r > 0 else q
    if spec["kind"] == "none":
        return np.zeros(AGES)
    if spec["kind"] == "loglogistic":
        odds = (np.arange(AGES + 1) / spec["median"]) ** spec["shape"]
        return np.diff(odds) / (1 + odds[1:])
    if spec["kind"] == "weibull":
        life = stats.weibull_min(spec["shape"], scale=spec["scale"])
    elif spec["kind"] == "normal":
        life = stats.norm(spec["mean"], spec["std"])
    else:
        variance = math.log(1 + (spec["std"] / spec["mean"]) ** 2)
        life = stats.lognorm(math.sqrt(variance), scale=spec["mean"] * math.exp(-variance / 2))
    if spared := spec.get("never_lost"):
        left = spared + (1 - spared) * life.sf(np.arange(AGES + 1)) / life.sf(0)
        return 1 - left[1:] / left[:-1]
    return -np.expm1(np.diff(life.logsf(np.arange(AGES + 1))))


def services(model):
    spec, x = model["depreciation"], np.arange(AGES)
    if spec["kind"] == "logistic":
        K = 10010 * (1 - spec["threshold"])
        c = K / 10 - 1
        return (10010 - K / (1 + c * np.exp(-math.log(c) / 70 * x))) / 10000
    if spec["kind"] == "diminishing_value":
        return (1 + spec["rate"]) ** -(x + 1.0)
    if spec["kind"] == "straight_line":
        return np.maximum(0, 1 - spec["rate"] * (x + 1))
    return np.ones(AGES)


def scaled_cycle(years, scale):
    exact = years * Fraction(str(scale))
    nearest = sorted(
        {math.floor(exact), math.ceil(exact)}, key=lambda n: (abs(n - exact), abs(n - years))
    )
    return max(1, nearest[0])


def entries_split(r, entries, lost):
    replacement = lost if r >= 0 else entries
    return entries - replacement, replacement


def stable_stock(model, span):
    r, costs, scale = model["growth_rate"], model["costs"], model["scale"]
    cu, g = costs["construction"], costs["escalation"]
    natural = mortality(model)
    q = np.append(natural[: span - 1], 1)
    standing = np.zeros(span)
    for year in range(span + 1):
        standing = np.append(math.exp(r * year), (standing * (1 - q))[:-1])
    lost = standing * q
    lived, ages = standing - lost / 2, np.arange(span)
    new_build, replacement = entries_split(r, math.exp(r * (span + 1)), lost.sum())
    refurbishment = 0
    for part in model["components"]:
        cycle = scaled_cycle(part["cycle_years"], scale["cycles"])
        everyone = model.get("renewal") == "when_due"
        for age in range(cycle, span if everyone else span - cycle + 1, cycle):
            owners = 1 if everyone else np.prod(1 - natural[age : age + cycle])
            refurbishment += standing[age] * owners * math.exp(g * age) * part["cost"]
    paid = {
        "new_build_cost": new_build * scale["new_build"],
        "replacement_cost": replacement * scale["replacement"],
        "demolition_cost": lost.sum() * costs["demolition"] / cu,
        "maintenance_cost": lived
        @ np.exp(g * ages)
        * costs["maintenance"]
        * scale["maintenance"]
        / cu,
        "refurbishment_cost": refurbishment * scale["refurbishment"] / cu,
    }
    given = lived @ services(model)[:span]
    survival = np.cumprod(np.append(1, 1 - q))
    return {name: cost / lived.sum() for name, cost in paid.items()} | {
        "total_cost": sum(paid.values()) / lived.sum(),
        "bcr": given / sum(paid.values()),
        "service_loss_index": given / lived.sum(),
        "mean_age": lived @ (ages + 0.5) / lived.sum(),
        "average_service_life": (survival[:-1] + survival[1:]).sum() / 2,
    }


def rehabilitated_stock(model, age):
    r, costs, share = model["growth_rate"], model["costs"], model["rehabilitation"]["share"]
    q, D, x = np.append(mortality(model)[:-1], 1), services(model), np.arange(AGES)
    rise = model["maintenance"]["factor"] ** (x / 130) * np.exp(costs["escalation"] * x)
    M = costs["maintenance"] / costs["construction"] * rise
    s = np.cumprod(np.append(1, 1 - q))[:-1]

    def worth(flow, start):
        return (
            sum(
                (s * (1 - q / 2) * flow)[start:]
                / (1 + model["discount_rate"]) ** (x[: AGES - start] + 1)
            )
            / s[start]
        )

    budget = (1 + worth(M, 0)) * (1 - worth(D, age) / worth(D, 0)) - (worth(M, 0) - worth(M, age))
    original, renewed = np.zeros(AGES), np.zeros(AGES)
    for _ in range(AGES + age):
        # Sizes are kept relative to this year's entries.
        original = np.append(1, (original * (1 - q))[:-1] * math.exp(-r))
        chosen = original[age] * share if age else 0
        original[age] -= chosen
        renewed = np.append(chosen, (renewed * (1 - q))[:-1] * math.exp(-r))
    standing = original + renewed
    lived = standing * (1 - q / 2)
    if_free = math.exp(r) + lived @ M
    return {
        "services_ratio": lived @ D / lived.sum(),
        "replacement_cost": entries_split(r, math.exp(r), standing @ q)[1] / lived.sum(),
        "max_cost_ratio": budget,
        "bcr_maximum": lived @ D / if_free,
        "bcr_lower": lived @ D / (if_free + chosen * min(1, max(0, budget))),
    }


def random_model(seed):
    rng = np.random.default_rng(seed)
    life = rng.uniform(70, 150)
    mortalities = [
        {"kind": "new_zealand"},
        {"kind": "weibull", "shape": rng.uniform(1.5, 4), "scale": life},
        {"kind": "normal", "mean": life, "std": rng.uniform(25, 50)},
        {"kind": "lognormal", "mean": life, "std": rng.uniform(20, 50)},
    ]
    depreciations = [
        {"kind": "logistic", "threshold": rng.uniform(0, 0.9)},
        {"kind": "diminishing_value", "rate": rng.uniform(0, 0.03)},
        {"kind": "straight_line", "rate": rng.uniform(0, 0.01)},
        {"kind": "none"},
    ]
    factors = ("new_build", "replacement", "maintenance", "refurbishment", "cycles")
    return {
        "growth_rate": rng.uniform(-0.01, 0.03),
        "mortality": mortalities[seed % 4],
        "depreciation": depreciations[(seed + seed // 8) % 4],
        "costs": {
            "construction": rng.uniform(5e4, 2e5),
            "maintenance": rng.uniform(0, 900),
            "demolition": rng.uniform(0, 5000),
            "escalation": rng.uniform(0, 0.01),
        },
        "components": [
            {
                "component": f"part {i}",
                "cost": rng.uniform(0, 9000),
                "cycle_years": int(rng.integers(1, 70)),
            }
            for i in range(5)
        ],
        "scale": {name: round(rng.uniform(0.7, 1.3), 1) for name in factors},
    }
