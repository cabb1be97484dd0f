"""Commands that run a sweep, and answer from it."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option, Typer

import hstock_jax as hstock
from hstock_jax._cli.options import (
    Figures,
    Format,
    Report,
    Settings,
    changes,
)
from hstock_jax._cli.showing import answer as answer_from
from hstock_jax._cli.showing import check_report, show
from hstock_jax._errors import note

commands = Typer()
Device = Annotated[Literal["auto", "cpu", "gpu", "tpu"], Option(help="All local ones are used.")]


@commands.command()
def sweep(
    spec: Annotated[Path, Argument(metavar="SWEEP.yaml")],
    out: Annotated[
        Path, Option(metavar="DIR", help="A new folder, or that of this sweep to resume it.")
    ],
    device: Device = "auto",
    precision: Annotated[
        Literal["float64", "float32"] | None, Option(help="The default is float64.")
    ] = None,
    keep: Annotated[
        Literal["rows", "summary"] | None,
        Option(help="The default is a row for each draw. A summary takes almost no space."),
    ] = None,
    shards: Annotated[int | None, Option(help="How many Parquet files to write.")] = None,
    cores: Annotated[int | None, Option(help="The default is all.")] = None,
    chunk_size: Annotated[
        int | None, Option(help="Draws at a time. The default suits the device.")
    ] = None,
    curves: Annotated[bool, Option("--curves", help="Also store each draw's whole curve.")] = False,
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """Many draws, into Parquet files. `hstock summarise` then gives their answers."""
    import polars as pl

    check_report(report)
    stated = changes(settings, precision=precision, keep=keep, shards=shards, curves=curves or None)
    try:
        done = hstock.sweep(
            spec,
            out,
            device=device,
            cores=cores,
            chunk_size=chunk_size,
            progress=True,
            overrides=stated,
        )
    except KeyboardInterrupt:
        note("stopped", "Stopped. The same command resumes the sweep.")
        raise
    show(
        pl.DataFrame(
            {"folder": [str(out)], "scenarios": [done.scenarios], "shards": [len(done.files)]}
        ),
        form,
    )
    if report:
        hstock.study("sweep", out, overrides={"device": device}).save(report)


@commands.command()
def summarise(
    folder: Annotated[Path, Argument(metavar="DIR", help="A finished sweep, or a sweep file.")],
    answer: Annotated[
        Literal[
            "quantiles",
            "losses",
            "bands",
            "draws",
            "indices",
            "tornado",
            "map",
            "options",
            "timing",
            "limits",
        ],
        Argument(),
    ] = "quantiles",
    over: Annotated[
        list[str] | None, Option(metavar="KEY", help="An input of the map. Give it twice.")
    ] = None,
    output: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A result or a curve to answer for. May be repeated."),
    ] = None,
    by: Annotated[
        list[str] | None,
        Option(metavar="GROUP", help="Bands by type, place or a grouping. May be repeated."),
    ] = None,
    quantile: Annotated[
        list[str] | None,
        Option(metavar="LEVEL", help="Of the bands, such as 10%. May be repeated."),
    ] = None,
    difference: Annotated[
        bool, Option("--difference", help="Bands of each scenario less the first.")
    ] = False,
    device: Device = "auto",
    figures: Figures = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """Quantiles, bands, a robust span and sensitivities from a sweep."""
    from hstock_jax._studies.sweep.spec import questions

    stated = questions(answer, over, output, by, quantile, difference) | {"device": device}
    answer_from("sweep", folder, stated, answer, form, report, figures)
