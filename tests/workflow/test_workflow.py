"""The real workflow, in a copy of the checkout."""

import contextlib
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import altair
import openpyxl
import polars as pl
import pytest
from helpers import ROOT, copy_checkout, published, python
from installing import install

from hstock_jax._studies.papers.agreement import input_digests
from hstock_jax._studies.papers.findings import DISAGREEMENTS, count_by_cause
from hstock_jax._tables.reader import Reader
from hstock_jax._workflow.config import Config

pytestmark = pytest.mark.slow

TABLES = {path.stem for path in (ROOT / "data/raw").glob("*.csv")} - {"claims"}
CLOSING = {"workbook", "report", "all"}
JUDGED = {"tables_papers"} | CLOSING
CONFIG = "config/config.yaml"
FIGURE_COUNT = 27


def snakemake(folder, *options, **keywords):
    return python(
        "-m",
        "snakemake",
        "--cores",
        "8",
        *options,
        cwd=folder,
        PYTHONPATH=str(folder / "src"),
        **keywords,
    )


def planned(folder, *options):
    return set(
        re.findall(
            r"^(?:local)?rule (\S+):", snakemake(folder, "--dry-run", *options).stdout, re.MULTILINE
        )
    )


def chain(study):
    return {f"{stage}_{study}" for stage in ("schedules", "simulate", "tables", "figures")}


@contextlib.contextmanager
def edited(path, old, new):
    """An edit that keeps the file's date, so that only its contents can give it away."""
    text, dates = path.read_text(), path.stat()
    assert old in text

    def put(content):
        path.write_text(content)
        os.utime(path, ns=(dates.st_atime_ns, dates.st_mtime_ns))

    put(text.replace(old, new, 1))
    try:
        yield
    finally:
        put(text)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = copy_checkout(tmp_path_factory.mktemp("a checkout"))
    (folder / "printed.txt").write_text(snakemake(folder).stderr)
    return folder


@pytest.fixture(scope="module")
def every_job(built):
    return planned(built, "--forceall")


@pytest.fixture(scope="module")
def comparison(built):
    return table(built, "comparison")


def table(folder, name):
    return pl.read_csv(folder / f"results/tables/{name}.csv", infer_schema_length=None)


@pytest.mark.parametrize("name", sorted(TABLES))
def test_tables_have_the_published_columns_and_rows(built, name):
    ours, theirs = table(built, name), published(name)
    keys = theirs.columns[: 1 if name.startswith("2004") else 2]
    assert ours.columns == theirs.columns and ours.select(keys).rows() == theirs.select(keys).rows()


def test_every_published_number_is_met_or_explained(comparison):
    assert set(comparison["verdict"]) == {"agrees", "known disagreement", "input"}
    assert comparison.filter(table="claims").height == published("claims").height
    for name in TABLES:
        keys = 0 if name.startswith("2004") else 2
        numbers = published(name).select(pl.selectors.numeric())[:, keys:]
        assert comparison.filter(table=name).height == sum(numbers.count().row(0))
    assert set(comparison["cause"].drop_nulls()) == {known.cause for known in DISAGREEMENTS}
    assert comparison.filter(verdict="input")["difference"].abs().max() == 0


def test_the_report_counts_each_disagreement_once_by_its_cause(built, comparison):
    missed = comparison.filter(verdict="known disagreement")
    counts = dict(missed["cause_is"].value_counts().rows())
    assert counts == {"established": 21, "conjectured": 32, "unknown": 2}
    assert count_by_cause(comparison)["cells"].sum() == missed.height == 55
    assert "conjectured" not in missed.filter(row="cycles_plus_10")["cause_is"]
    words = "established for 21, conjectured for 32, and unknown for 2"
    assert words in (built / "results/report.html").read_text()


def test_a_build_prints_a_line_a_job_and_ends_with_the_headline(built, every_job):
    printed = (built / "printed.txt").read_text()
    assert len(re.findall(r"^\[ ?\d+/\d+\] ", printed, re.MULTILINE)) == len(every_job)
    assert len(printed) < 4000
    assert printed.index("35.23 sye per cu") < printed.index(str(built / "results/report.html"))


def test_known_disagreements_have_their_stated_sizes(comparison):
    def cell(table, row, column=""):
        starts = [
            pl.col(name).str.starts_with(text)
            for name, text in (("table", table), ("row", row), ("column", column))
        ]
        return comparison.filter(starts).row(0, named=True)

    assert cell("2004-table3", "base", "bcr")["computed"] == pytest.approx(35.2307, abs=5e-5)
    assert cell("2004-table4", "base", "bcr")["computed"] == pytest.approx(26.6748, abs=5e-5)
    assert cell("2004-table3", "no_depreciation", "optimum_span")["computed"] == 119
    assert cell("2004-table3", "no_depreciation", "bcr")["computed"] == pytest.approx(
        38.14, abs=0.005
    )
    assert cell("2004-table4", "construction_minus", "bcr")["by_paper_method"] == pytest.approx(
        27.27, abs=0.005
    )
    assert cell("2004-table4", "construction_plus", "bcr")["by_paper_method"] == pytest.approx(
        26.10, abs=0.005
    )
    assert cell("2004-table2", "demolition_cost", "difference")["computed"] == pytest.approx(
        81.0, abs=0.05
    )
    for claim, value in (
        ("Upper bound", 9.9),
        ("Replacement share", 38.5),
        ("Gain from threshold", 5.5),
        ("Highest BCR with free rehabilitation and", 36.8),
    ):
        assert cell("claims", claim)["computed"] == pytest.approx(value, abs=0.05)
    cycles = comparison.filter(pl.col("row").str.contains("cycles_"))
    assert set(cycles.filter(column="optimum_span")["computed"]) == {68, 79, 87, 89}
    at_paper = cycles.filter(column="bcr").select(
        pl.coalesce("at_paper_optimum", "computed") / pl.col("published") - 1
    )
    assert at_paper.to_series().abs().max() < 0.007


def test_the_shipped_config_is_recorded_as_the_papers_inputs():
    config = Config.load(ROOT / CONFIG)
    current = {
        "2004": input_digests(config.refurbishment.resolved(Reader())),
        "1998": input_digests(config.rehabilitation.resolved(Reader())),
    }
    assert (
        json.loads((ROOT / "src/hstock_jax/_studies/papers/papers-inputs.json").read_text())
        == current
    )


def test_all_six_scenarios_at_all_discount_rates(built):
    scenarios = table(built, "1998-scenarios")
    assert scenarios["scenario"].n_unique() == 6 and scenarios.height == 6 * 2 * 4
    assert set(scenarios["discount_rate"]) == {0.06, 0.08, 0.10, 0.12}


def test_the_workbook_keeps_every_digit(built):
    book = openpyxl.load_workbook(built / "results/tables/hstock.xlsx", read_only=True)
    assert TABLES | {"comparison", "structures types", "illustrative_town year"} <= set(
        book.sheetnames
    )
    cell = book["2004-table3-stationary"]["C4"]
    assert (cell.value, cell.number_format) == (
        pytest.approx(table(built, "2004-table3-stationary")["bcr"][0], rel=1e-15),
        "#,##0.00",
    )


def test_figures_are_valid_and_mark_the_optimum(built):
    specs = list((built / "results/figures").rglob("*.vl.json"))
    assert len(specs) == FIGURE_COUNT
    for path in specs:
        altair.Chart.from_json(path.read_text(), validate=True)
        stem = str(path).removesuffix(".vl.json")
        assert (
            ElementTree.parse(f"{stem}.svg").getroot().tag.endswith("svg")
            and Path(f"{stem}.png").stat().st_size > 10_000
        )
    figure = (built / "results/figures/2004-figure1.svg").read_text()
    assert all(
        text in figure for text in ("35.23 at 71", "26.67 at 74", "Span (years)", "(sye per cu)")
    )


def test_the_report_states_the_findings_and_loads_nothing(built):
    page = (built / "results/report.html").read_text()
    assert all(
        text in page
        for text in ("replaced at 71 years", "35.23 sye per cu", "jax 0.", "Services fall to 75%")
    )
    page = re.sub(r"(?s)<(script|pre)[ >].*?</\1>", "", page)
    assert not re.search(r"cycles_plus|costs\.escalation", re.sub('href="[^"]*"', "", page))
    assert not re.search(r"<(script|link|img)[^>]*(src|href)=\"(?!data:)", page)


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
def test_a_browser_draws_every_chart(built, tmp_path):
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-background-networking",
        "--disable-component-update",
        "--no-first-run",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        "chromium",
        *flags,
        f"--user-data-dir={tmp_path}",
        "--virtual-time-budget=20000",
        "--dump-dom",
    ]
    page = subprocess.run(
        [*command, (built / "results/report.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=180,
    ).stdout
    assert (
        len(re.findall(r'<svg [^>]*class="marks"', page)) == page.count("<figure>") == FIGURE_COUNT
    )


def test_every_job_has_a_log(built, every_job):
    jobs = every_job - {"all"}
    assert (
        len(jobs)
        == 24
        == len([path for path in (built / "results/logs").rglob("*.log") if path.stat().st_size])
    )


def test_a_second_run_does_nothing(built):
    assert "Nothing to be done" in snakemake(built).stderr


FIT = {"schedules_fit_illustrative_town", "figures_fit_illustrative_town"}
PROJECTION = {"simulate_projection_illustrative_town", "figures_projection_illustrative_town"}
FIGURES = {
    "figures_refurbishment",
    "figures_rehabilitation",
    "figures_comparison_structures",
    "figures_appraisal_illustrative_estate",
    "figures_sweep_five_parameters",
}
FIGURES |= {job for job in FIT | PROJECTION if job.startswith("figures")}


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        (CONFIG, "maintenance: 900", "maintenance: 901", chain("rehabilitation") | JUDGED),
        (
            CONFIG,
            "samples: 16384",
            "samples: 512",
            {
                "plan",
                "shard",
                "summarise_sweep_five_parameters",
                "figures_sweep_five_parameters",
            }
            | CLOSING,
        ),
        (CONFIG, "width: 560", "width: 600", FIGURES | {"report", "all"}),
        (CONFIG, "# What the workflow", "# A new comment", set()),
        (
            "data/examples/illustrative-regions.csv",
            "1200000",
            "1200001",
            {"tables_valuation"} | JUDGED,
        ),
        (
            "data/examples/illustrative-register.csv",
            "1950,\n",
            "1951,\n",
            FIT | PROJECTION | CLOSING,
        ),
        ("data/raw/claims.csv", "32.4", "32.5", JUDGED),
        (
            "src/hstock_jax/_model/likelihood.py",
            "1e-200",
            "1e-201",
            FIT | PROJECTION | CLOSING,
        ),
        (
            "src/hstock_jax/_output/style.py",
            "#0072B2",
            "#0072B3",
            FIGURES | {"report", "all"},
        ),
        ("src/hstock_jax/_output/page.html", "82rem", "83rem", {"report", "all"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_edit_reruns_just_what_depends_on_it(built, file, old, new, expected):
    with edited(built / file, old, new):
        assert planned(built) == expected


def test_large_sweeps_are_named_targets(built):
    assert planned(built, "sweep_ten_million") >= {"plan", "shard", "summarise_sweep_ten_million"}


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            CONFIG,
            "depreciation.threshold: 0.75",
            "depreciation.treshold: 0.75",
            'did you mean "threshold"?',
        ),
        (CONFIG, "illustrative-regions.csv", "absent.csv", "absent.csv: no such file"),
        ("data/examples/illustrative-components.csv", "8200", "-8200", 'row 2: cost "-8200"'),
    ],
)
def test_bad_input_stops_the_run_before_any_job(built, file, old, new, message):
    before = {path: path.stat().st_mtime_ns for path in (built / "results").rglob("*")}
    with edited(built / file, old, new):
        done = snakemake(built, check=False)
    assert done.returncode == 2 and message in done.stderr and "Traceback" not in done.stderr
    assert before == {path: path.stat().st_mtime_ns for path in (built / "results").rglob("*")}


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    """A second build of the papers, with nothing compiled beforehand and with more threads."""
    folder = tmp_path_factory.mktemp("wheel")
    study, run = install("wheel", folder)
    run("papers", JAX_COMPILATION_CACHE_DIR=str(folder / "cold"), POLARS_MAX_THREADS="4")
    return study, run


def test_from_a_wheel_an_unedited_folder_is_the_whole_reproduction(from_wheel):
    study, run = from_wheel
    verdicts = pl.read_csv(study / "results/tables/comparison.csv", infer_schema=False)["verdict"]
    assert set(verdicts) == {"agrees", "known disagreement", "input"}
    assert "35.23" in (study / "results/figures/2004-figure1.svg").read_text()
    assert "Nothing to be done" in run("papers", "--cores", "1", "--dry-run").stdout
    assert "rule report:" in run("--dry-run").stdout  # It reads every example that was shipped.


def test_two_clean_runs_give_the_same_bytes(built, from_wheel):
    again, _ = from_wheel
    tables = [path.relative_to(built) for path in (built / "results/tables").glob("*.csv")]
    assert len(tables) == 9
    for path in tables:
        assert (built / path).read_bytes() == (again / path).read_bytes(), path


def test_an_added_scenario_and_an_edited_paper(built, tmp_path):
    folder = shutil.copytree(built, tmp_path / "copy")
    with (
        edited(
            folder / CONFIG,
            "    base: {}\n",
            '    base: {}\n    "=dear <b>{roofs}": {costs.construction: 120000}\n',
        ),
        edited(folder / CONFIG, "maintenance: 900", "maintenance: 1200"),
    ):
        snakemake(folder)
    assert table(folder, "2004-table3-stationary")["scenario"][1] == "'=dear <b>{roofs}"
    assert table(folder, "2004-table3-stationary")["from_base_pct"][1] < -10
    book = openpyxl.load_workbook(folder / "results/tables/hstock.xlsx", read_only=True)
    cell = book["2004-table3-stationary"]["A5"]
    assert (cell.value, cell.data_type) == ("=dear <b>{roofs}", "s")
    comparison = table(folder, "comparison")
    of_1998 = pl.col("table").str.starts_with("1998") | pl.col("column").str.starts_with("1998")
    assert comparison.filter(of_1998).select("verdict", "inputs").unique().rows() == [
        ("inputs edited", "no longer the papers' inputs")
    ]
    assert set(comparison.filter(~of_1998)["inputs"]) == {"the papers'"}
    page = (folder / "results/report.html").read_text()
    assert (
        "no longer the papers" in page
        and "=dear &lt;b&gt;{roofs}" in page
        and "<b>{roofs}" not in page
    )
