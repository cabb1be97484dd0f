"""Time the table reader beside a plain load of the same file, which checks nothing.

python benchmarks/tables.py
"""

import random
import tempfile
import warnings
from functools import partial
from pathlib import Path

import fastexcel
import polars as pl
from measuring import best_times, hardware, measured

import hstock_jax as hstock

REFUSE = """
import sys, hstock_jax as hstock
try:
    hstock.read_table(sys.argv[1], {"year_built": "year"})
except hstock.InputError as error:
    sys.exit(0 if "limit" in str(error) else str(error))
sys.exit("It was not refused.")
"""


def owners_list(rows: int, dated_columns: int) -> pl.DataFrame:
    draw = random.Random(0)
    years = {
        name: draw.choices(range(1900, 2025), k=rows)
        for name in ("year_built", *(f"part {n} last renewed" for n in range(dated_columns)))
    }
    return pl.DataFrame({"address": [f"{n} High Street" for n in range(rows)], **years})


def load(path: Path) -> None:
    if path.suffix == ".csv":
        pl.read_csv(path)
    else:
        fastexcel.read_excel(path).load_sheet(0).to_polars()


def main(folder: Path) -> None:
    print(hardware())
    print("| table | hstock | plain load | ratio |\n|---|---|---|---|")
    for name, frame in {
        "100,000 rows by 6.xlsx": owners_list(100_000, 4),
        "50,000 rows by 22.csv": owners_list(50_000, 20),
        "1,000,000 rows by 3.csv": owners_list(1_000_000, 1),
    }.items():
        path = folder / name
        frame.write_csv(path) if path.suffix == ".csv" else frame.write_excel(path)
        kinds = dict.fromkeys(frame.columns, "year") | {"address": "text"}
        times = best_times(
            {"read": partial(hstock.read_table, path, kinds), "load": partial(load, path)}, 3
        )
        ours, plain = times.values()
        print(f"| {name} | {ours:.2f} s | {plain:.3f} s | {ours / plain:.0f} |")
    too_long = folder / "too-long.csv"
    too_long.write_text("year_built,year_demolished\n" + "1950,2010\n" * 5_000_001)
    seconds, megabytes = measured(["-c", REFUSE, too_long], folder)
    print(
        f"Refusing 5,000,001 rows takes {seconds:.1f} s and {megabytes:.0f} MB, start-up included."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", hstock.HstockWarning)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
