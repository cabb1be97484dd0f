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
        Path, Argument(help="A register, counts or a series; or a YAML study that names one.")
    ],
    kind: Annotated[
        Literal["register", "counts", "series"] | None,
        Option(help="The default is to tell from the columns."),
    ] = None,
    window: Annotated[
        tuple[int, int] | None,
        Option(metavar="FIRST LAST", help="The years watched, or of two censuses."),
    ] = None,
    family: Annotated[
        Literal["weibull", "lognormal", "normal"] | None, Option(help="The default is all three.")
    ] = None,
    exclude: Annotated[
        list[str] | None, Option(metavar="YEARS", help="Leave out years of a series, as 1940-1947.")
    ] = None,
    hold_out: Annotated[
        int | None, Option(metavar="N", help="Test on the last N years of a series.")
    ] = None,
    opening_growth: Annotated[
        str | None, Option(metavar="RATE", help="The growth before a series starts.")
    ] = None,
    allow_demolished_only: Annotated[
        bool, Option("--allow-demolished-only", help="Fit with no standing buildings.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="FILE.json", help="Save the fit, for a model to name.")
    ] = None,
    figures: Figures = None,
    settings: Settings = None,
    report: Report = None,
    form: Format = "table",
) -> None:
    """A mortality schedule from records or a national series."""
    from hstock_jax._dwelling.fit_file import check_fit_replaceable
    from hstock_jax._files import write_text

    stated = changes(
        settings,
        kind=kind,
        window=window,
        family=family,
        exclude=exclude or None,
        hold_out=hold_out,
        opening_growth=opening_growth,
        allow_demolished_only=allow_demolished_only or None,
    )
    if out:
        check_fit_replaceable(out)
    found = answer("fit", file, stated, "estimates", form, report, figures)
    if out:
        write_text(out, found.files["mortality.json"])
