"""The plan that a spreadsheet would give: a list ranked by cost per tonne."""

import numpy as np

from hstock_jax._studies.plan.choices import BASELINE, Choices
from hstock_jax._studies.plan.search import LimitRows


def ranked_list(
    choices: Choices, allowed: np.ndarray, rows: LimitRows, cost: np.ndarray
) -> np.ndarray:
    """Each place's choice, working down the options from the least cost for each tonne avoided.

    An option is ranked as if it were taken at once. It is then given the cheapest year in which it
    makes no limit's miss worse, and if possible helps with the earliest miss. The list ends when
    the limits are met and no option saves money.
    """
    count = (choices.scenario == BASELINE).sum()
    by_place = np.arange(len(allowed)).reshape(-1, count)
    chosen = by_place[allowed[by_place].argmax(axis=0), np.arange(count)]
    amounts, emissions = choices.limited[chosen].sum(axis=0), choices.totals["emissions"]
    avoided, dearer = emissions[choices.place] - emissions, cost - cost[choices.place]
    at_once = np.flatnonzero((choices.delay == 0) & (avoided > 0))
    for option in at_once[np.argsort(dearer[at_once] / avoided[at_once], kind="stable")]:
        place, missed = choices.place[option], rows.missed(amounts)
        if dearer[option] > 0 and not missed.any():
            break
        own = by_place[:, place]
        own = own[allowed[own] & (choices.scenario[own] == choices.scenario[option])]
        changed = amounts + choices.limited[own] - choices.limited[place]
        misses = rows.missed(changed)
        fits = (misses <= missed + 1e-9 * rows.scale).all(axis=1)
        if chosen[place] == place and fits.any():
            first_helped = np.where(misses < missed, rows.year, np.inf).min(axis=1)
            best = np.lexsort([cost[own], first_helped, ~fits])[0]
            chosen[place], amounts = own[best], changed[best]
    return chosen
