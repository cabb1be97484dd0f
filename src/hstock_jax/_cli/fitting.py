"""The command that fits a mortality schedule."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option, Typer

from hstock_jax._cli.options import (
    Figures,
    Format,
    Report,
    Settings,
    changes,
)
from hstock_jax._cli.showing import answer

commands = Typer()


@commands.command()
def fit(
    file: Annotated[
        Path,
        Argument(help="A register, counts, censuses or a series; or a YAML study that names one."),
    ],
    kind: Annotated[
        Literal["register", "counts", "series"] | None,
        Option(help="The default is to tell from the columns."),
    ] = None,
    window: Annotated[
        tuple[int, int] | None,
        Option(metavar="FIRST LAST", help="The years watched, or of the censuses to use."),
    ] = None,
    by: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="Fit each of its values, such as types or regions."),
    ] = None,
    family: Annotated[
        Literal["weibull", "lognormal", "normal", "loglogistic"] | None,
        Option(help="The default is all four."),
    ] = None,
    never_lost: Annotated[
        bool, Option("--never-lost", help="Also fit a share that is never lost.")
    ] = False,
    exclude: Annotated[
        list[str] | None, Option(metavar="YEARS", help="Leave out years of a series, as 1940-1947.")
    ] = None,
    hold_out: Annotated[
        int | None, Option(metavar="N", help="Test on the last N years of a series, or censuses.")
    ] = None,
    opening_growth: Annotated[
        str | None, Option(metavar="RATE", help="The growth before a series starts.")
    ] = None,
    opening_stock: Annotated[
        Path | None, Option(metavar="FILE", help="Or the ages of its first year's dwellings.")
    ] = None,
    allow_demolished_only: Annotated[
        bool, Option("--allow-demolished-only", help="Fit with no standing buildings.")
    ] = False,
    assumptions: Annotated[
        bool, Option("--assumptions", help="Show the answers under other assumptions.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="FILE.json", help="Save the fit, for a model to name.")
    ] = None,
    figures: Figures = None,
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """A mortality schedule from records, censuses or a national series."""
    from hstock_jax._dwelling.fit_file import check_fit_replaceable
    from hstock_jax._files import write_text

    stated = changes(
        settings,
        kind=kind,
        window=window,
        by=by or None,
        family=family,
        never_lost=never_lost or None,
        exclude=exclude or None,
        hold_out=hold_out,
        opening_growth=opening_growth,
        opening_stock=opening_stock,
        allow_demolished_only=allow_demolished_only or None,
    )
    if out:
        check_fit_replaceable(out)
    table = "assumptions" if assumptions else "estimates"
    found = answer("fit", file, stated, table, form, report, figures)
    if out:
        write_text(out, found.files["mortality.json"])
