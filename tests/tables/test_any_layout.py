"""One table, laid out in random forms, gives the same figures or a refusal. Never others."""

import itertools
import random
from functools import partial

from workbooks import Merged, save_csv, save_ods, save_xls, save_xlsx

from hstock_jax import InputError
from hstock_jax._specs.fields import AMOUNT
from hstock_jax._tables.columns import YEAR_COLUMN, InputColumn
from hstock_jax._tables.reader import Reader
from hstock_jax._tables.source import Source

SAVERS = [save_csv, save_csv, partial(save_csv, delimiter=";"), save_xlsx, save_xls, save_ods]
TYPES = ("House", "Flat", "Cottage")
COLUMNS = [
    YEAR_COLUMN,
    InputColumn("type", across=True, labels=TYPES),
    InputColumn("stock", AMOUNT, amount=True),
    InputColumn("losses", AMOUNT, amount=True),
]


def figures(draw):
    """The labels of each dimension, and a figure for each set of them. Some look like years."""
    start, step = draw.randint(1950, 2020), draw.choice([1, 1, 5])
    labels = {
        "region": ["North", "South"],
        "type": list(TYPES[: draw.randint(2, 3)]),
        "year": [start + step * n for n in range(draw.randint(2, 4))],
        "measure": ["stock", "losses", "completions"][: draw.randint(2, 3)],
    }
    low, high = draw.choice([(1, 900), (1, 90_000), (1900, 2100)])
    return labels, {key: draw.randint(low, high) for key in itertools.product(*labels.values())}


def outlined(keys, draw, blank):
    """Perhaps write each label only where it changes, and `blank(n)` n places after that."""
    if draw.random() < 0.5:
        return [list(key) for key in keys]

    def written(at, depth):
        first = [key[: depth + 1] for key in keys].index(keys[at][: depth + 1])
        return keys[at][depth] if at == first else blank(at - first)

    return [[written(at, depth) for depth in range(len(key))] for at, key in enumerate(keys)]


def laid_out(labels, values, draw):
    names = draw.sample(list(labels), len(labels))
    depth = draw.randint(0, 3)
    across, down = names[:depth], names[depth:]
    if draw.random() < 0.4:
        labels = labels | {"type": [*labels["type"], "Total"]}

    def figure(**at):
        kinds = labels["type"][:-1] if at["type"] == "Total" else [at["type"]]
        return sum(values[at["region"], kind, at["year"], at["measure"]] for kind in kinds)

    tops, sides = (list(itertools.product(*(labels[n] for n in way))) for way in (across, down))
    cells = {
        side: [figure(**dict(zip(names, (*top, *side), strict=True))) for top in tops]
        for side in sides
    }
    levels = list(zip(*outlined(tops, draw, lambda n: Merged(0, n)), strict=True)) or [["value"]]
    is_sectioned = len(down) > 1 and down[0] != "region" and draw.random() < 0.3
    stubs = down[is_sectioned:]
    header = [
        [*[""] * (len(stubs) - 1), name, *level]
        for name, level in zip(across, levels, strict=False)
    ]
    if across[-1:] != ["region"]:
        header = [*header[:-1], [*stubs, *levels[-1]]]
    body = []
    for title, keys in itertools.groupby(sides, lambda side: side[:is_sectioned]):
        keys = list(keys)
        written = outlined([key[is_sectioned:] for key in keys], draw, lambda n: Merged(n, 0))
        body += [list(title)] * is_sectioned
        body += [[*stub, *cells[key]] for stub, key in zip(written, keys, strict=True)]
    if draw.random() < 0.3:
        header[-1].append("Notes")
        body[-1].append("[p]")
    return header + body


def surrounded(rows, draw):
    second_table = draw.choice(
        [
            [["Prices"], ["", 1990, 1991, 1992], ["Land", 5, 6, 7], ["Labour", 8, 9, 10]],
            [["town", "people"], ["Ash", 500], ["Elm", 700]],
        ]
    )
    above = draw.choice([[], [["Table 4: Housing"]], [["Housing, 2024"], []], [*second_table, []]])
    below = draw.choice(
        [[], [["Source: a survey of 2024"]], [[], ["Provisional"]], [[], *second_table]]
    )
    margin = [""] * draw.choice([0, 0, 2])
    return [margin + row for row in above + rows + below]


def trial(seed, folder):
    """The refusal, if there is one. A wrong reading fails."""
    draw = random.Random(seed)
    labels, values = figures(draw)
    rows = surrounded(laid_out(labels, values, draw), draw)
    draw.choice(SAVERS)(path := folder / f"table-{seed}", {"Data": rows})
    try:
        table = Reader().table(Source(file=path, where={"region": "South"}), *COLUMNS)
        table.refuse_repeats("year", "type")
        read_rows = table.checked().rows()
    except InputError as error:
        return error
    assert sorted(read_rows) == sorted(
        (year, kind, *(values["South", kind, year, name] for name in ("stock", "losses")))
        for year in labels["year"]
        for kind in labels["type"]
    ), "\n".join(map(str, [seed, *rows]))
    return None


def test_any_layout_gives_the_same_figures_or_a_refusal(tmp_path):
    refusals = [error for seed in range(100) if (error := trial(seed, tmp_path))]
    assert len(refusals) <= 3, refusals
