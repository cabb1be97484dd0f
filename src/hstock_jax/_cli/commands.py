"""Every command, with its arguments and options. Heavy imports wait until a command runs."""

import json
from collections.abc import Callable
from inspect import Signature, signature
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Context, Exit, Option, Typer

import hstock_jax as hstock
from hstock_jax._cli.showing import run_and_show, show, write_out
from hstock_jax._errors import InputError, note
from hstock_jax._lazy import pl
from hstock_jax._specs.documents import parse_settings

commands = Typer()

ModelFile = Annotated[
    Path | None,
    Argument(
        metavar="MODEL.yaml", help="The default is the paper's base case.", show_default=False
    ),
]
StudyFile = Annotated[Path, Argument(metavar="STUDY.yaml")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a dotted key. Repeatable.")
]
Format = Annotated[
    Literal["table", "csv", "json"], Option("--format", help="CSV and JSON are unrounded.")
]
Curve = Annotated[bool, Option("--curve", help="Every span, not only the best.")]
ByComponent = Annotated[
    bool, Option("--by-component", help="The refurbishment cost of each component.")
]
Figures = Annotated[Path | None, Option(metavar="DIR", help="Also draw figures into this folder.")]
Report = Annotated[
    Path | None,
    Option(metavar="FILE", help="Also write one offline page (.html), or a workbook (.xlsx)."),
]
CommonAnswer = Literal["quantiles", "losses", "bands", "draws", "indices", "tornado", "map"]
Device = Annotated[Literal["auto", "cpu", "gpu", "tpu"], Option(help="All local ones are used.")]


def study_command(kind: str, with_headline: bool = False) -> Callable[[Callable], None]:
    """Make a command that runs a kind of study, from a function that only declares its options.

    They go by name to the kind's `question`. Every such command also takes the three below.
    """

    def shared(settings: Settings = None, report: Report = None, form: Format = "table") -> None:
        pass

    def add(declared: Callable) -> None:
        def command(**arguments: Any) -> None:
            run_and_show(kind, with_headline, **arguments)

        options = [*signature(declared).parameters.values(), *signature(shared).parameters.values()]
        command.__signature__ = Signature(options)  # type: ignore[attr-defined]
        commands.command(declared.__name__.replace("_", "-"), help=declared.__doc__)(command)

    return add


@study_command("evaluation")
def evaluate(
    spec: ModelFile = None,
    span: Annotated[int | None, Option(help="This span instead of the best.")] = None,
    curve: Curve = False,
    components: Annotated[
        Path | None, Option(metavar="FILE", help="A table of component, cost, cycle_years.")
    ] = None,
    rent: Annotated[
        float | None, Option(help="A new dwelling's yearly rent net of land, for results in money.")
    ] = None,
    by_component: ByComponent = False,
) -> None:
    """The best span, its benefit-cost ratio and its costs."""


@study_command("comparison")
def compare(
    spec: Annotated[list[Path], Argument(metavar="MODEL.yaml...", help="The first sets the cu.")],
    shares: Annotated[
        str | None, Option(metavar="60%,40%", help="Each type's share of the stock.")
    ] = None,
    curve: Curve = False,
    by_component: ByComponent = False,
    figures: Figures = None,
) -> None:
    """Dwelling types side by side, with break-even costs."""


@study_command("specification")
def specify(
    spec: Annotated[Path, Argument(metavar="MODEL.yaml", help="Its components have alternatives.")],
    objective: Annotated[
        str | None, Option(metavar="QUANTITY", help="The least of this per sye, not the best BCR.")
    ] = None,
    alternatives: Annotated[
        bool, Option("--alternatives", help="Every alternative, and the price at which it wins.")
    ] = False,
    figures: Figures = None,
) -> None:
    """The best alternative for each component, with the best span."""


@study_command("rehabilitation")
def rehabilitate(
    spec: ModelFile = None,
    step: Annotated[
        int | None, Option(help="Years between the ages tried. The default is 10.")
    ] = None,
) -> None:
    """What one full rehabilitation gains at each age."""


@study_command("life_table")
def life_table(spec: ModelFile = None) -> None:
    """A model's life table, services and maintenance by age."""


@study_command("elasticities")
def elasticities(
    spec: ModelFile = None,
    analysis: Annotated[
        Literal["refurbishment", "rehabilitation"] | None,
        Option(help="The default is refurbishment."),
    ] = None,
) -> None:
    """How the best benefit-cost ratio answers to each parameter."""


@study_command("projection")
def project(
    spec: StudyFile,
    by: Annotated[
        list[str] | None,
        Option(
            metavar="GROUP",
            help="Split each year's row by place, by a heading that groups places, or by type, "
            "cohort or component. Repeatable. budget has a column for each component.",
        ),
    ] = None,
    money: Annotated[bool, Option("--money", help="Give costs in money, not cu.")] = False,
    figures: Figures = None,
) -> None:
    """A stock year by year: building work, costs, use, materials and emissions."""


@study_command("appraisal")
def appraise(
    spec: StudyFile,
    by: Annotated[
        list[str] | None,
        Option(metavar="GROUP", help="A row for each place too, or for each group of places."),
    ] = None,
    figures: Figures = None,
) -> None:
    """Keep, retrofit or rebuild: each scenario's present cost and emissions."""


@study_command("plan", with_headline=True)
def plan(
    spec: StudyFile,
    by: Annotated[
        Literal["place", "limit", "total", "year", "frontier"],
        Option(help="The table to show. The frontier is the cost of tighter and looser targets."),
    ] = "place",
    figures: Figures = None,
) -> None:
    """Which place takes which option in which year, within a budget and targets."""


@study_command("fit")
def fit(
    spec: Annotated[
        Path,
        Argument(
            metavar="FILE",
            help="A register, counts, censuses or a series; or a YAML study that names one.",
        ),
    ],
    kind: Annotated[
        Literal["register", "counts", "series"] | None,
        Option(help="The default is to tell from the columns."),
    ] = None,
    window: Annotated[
        str | None,
        Option(metavar="FIRST-LAST", help="The years watched, or of the censuses to use."),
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
) -> None:
    """A mortality schedule from records, censuses or a national series."""


@study_command("valuation")
def value(
    spec: Annotated[
        Path, Argument(metavar="FILE", help="A table of K1, K2, K4, K7, service_life, growth_rate.")
    ],
    user_cost: Annotated[
        bool, Option("--user-cost", help="Add capital consumption, surplus and imputed rent.")
    ] = False,
) -> None:
    """The value of a dwelling stock, by worksheet K1 to K8."""


@study_command("inventory")
def inventory(
    spec: StudyFile,
    by: Annotated[Literal["year", "type"], Option(help="Split each year's row.")] = "year",
    figures: Figures = None,
) -> None:
    """Capital stocks and consumption from investment, by perpetual inventory."""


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
    from hstock_jax._specs.overrides import options_set
    from hstock_jax._studies.reporting import check_report_path

    if report:
        check_report_path(report)
    options = {"precision": precision, "keep": keep, "shards": shards, "curves": curves}
    try:
        finished = hstock.sweep(
            spec,
            out,
            device=device,
            cores=cores,
            chunk_size=chunk_size,
            progress=True,
            overrides=options_set(options) | parse_settings(settings or ()),
        )
    except KeyboardInterrupt:
        note("stopped", "Stopped. The same command resumes the sweep.")
        raise
    written = {"folder": str(out), "scenarios": finished.scenarios, "shards": len(finished.files)}
    show(pl.DataFrame([written]), form)
    if report:
        hstock.study("sweep", out, overrides={"device": device}).save(report)


@study_command("sweep")
def summarise(
    spec: Annotated[Path, Argument(metavar="DIR", help="A finished sweep, or a sweep file.")],
    answer: Annotated[
        Literal[CommonAnswer, "options", "timing", "limits"], Argument()
    ] = "quantiles",
    over: Annotated[
        list[str] | None, Option(metavar="KEY", help="An input of the map. Give it twice.")
    ] = None,
    outputs: Annotated[
        list[str] | None,
        Option(
            "--output", metavar="NAME", help="A result or a curve to answer for. May be repeated."
        ),
    ] = None,
    by: Annotated[
        list[str] | None,
        Option(metavar="GROUP", help="Bands by type, place or a grouping. May be repeated."),
    ] = None,
    quantiles: Annotated[
        list[str] | None,
        Option("--quantile", metavar="LEVEL", help="Of the bands, such as 10%. May be repeated."),
    ] = None,
    difference: Annotated[
        bool, Option("--difference", help="Bands of each scenario less the first.")
    ] = False,
    device: Device = "auto",
    figures: Figures = None,
) -> None:
    """Quantiles, bands, a robust span and sensitivities from a sweep."""


@commands.command()
def inspect(
    file: Annotated[Path, Argument(help="A table file, or a YAML study that names some.")],
    kind: Annotated[
        str | None,
        Option(metavar="COMMAND", help="Read it as this command would, such as fit or value."),
    ] = None,
    settings: Settings = None,
    form: Format = "table",
) -> None:
    """The tables in a file, or a study's tables as they are understood."""
    inspection = hstock.inspect(file, kind=kind, overrides=parse_settings(settings or ()))
    if form == "table":
        write_out(repr(inspection))
    else:
        show(inspection.summary(), form)
    if inspection.fault:
        raise InputError(inspection.fault)


@commands.command()
def init(folder: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Write a study folder with editable examples."""
    files = hstock.init(folder)
    note(
        "folder-written",
        f"Wrote {len(files)} files. Edit {folder / 'config/config.yaml'}, then use `hstock run` "
        f"in {folder}. To start from an estate, with its budget and its options, edit "
        f"{folder / 'config/appraisals/illustrative-estate.yaml'} and give it to "
        "`hstock appraise`. To go from a workbook of blocks to a plan within a budget, edit "
        f"{folder / 'config/plans/illustrative-landlord.yaml'} and give it to `hstock plan`.",
    )


@commands.command(
    context_settings={
        "allow_extra_args": True,
        "ignore_unknown_options": True,
        "help_option_names": ["--help"],
    }
)
def run(context: Context) -> None:
    """Build this study folder's results.

    Options and targets go on to Snakemake, as in `hstock run --cores 2 --dry-run`.
    """
    raise Exit(hstock.run(*context.args))


@commands.command()
def schema(
    kind: Annotated[
        Literal["config", "model", "sweep", "projection", "appraisal", "plan", "fit"], Argument()
    ] = "config",
) -> None:
    """The JSON schema of a kind of file, for editors."""
    write_out(json.dumps(hstock.schema(kind), indent=1) + "\n")
