"""The papers' tables, their comparison with the published numbers, and the workbook."""

simulated = build.of("refurbishment", "rehabilitation")
published_tables = [path for study in build.papers for path in study.published_tables()]

for study in simulated:

    rule:
        name:
            f"tables_{study.id}"
        input:
            curves=f"{study.folder}/curves.csv",
            components=build.published / "2004-table1-components.csv" if study.kind == "refurbishment" else [],
        output:
            study.published_tables(),
        log:
            f"results/logs/tables_{study.id}.log",
        localrule: True
        params:
            kind=study.kind,
            spec=build.stated(study.spec),
            code=build.code("tables.py"),
        script:
            "../scripts/tables.py"


for study in build.of("valuation"):

    rule tables_valuation:
        input:
            build.data(study),
        output:
            tables=study.published_tables(),
            notes=study.notes,
        log:
            "results/logs/tables_valuation.log",
        localrule: True
        params:
            spec=build.stated(study.spec),
            code=build.code("value.py"),
        script:
            "../scripts/value.py"


rule comparison:
    input:
        tables=published_tables,
        published=sorted(build.published.glob("*.csv")),
        **{study.kind: study.tables() for study in simulated},
    output:
        "results/tables/comparison.csv",
    log:
        "results/logs/comparison.log",
    localrule: True
    params:
        specs={study.kind: build.stated(study.spec) for study in simulated},
        published=build.published_digest(),
        code=build.code("comparison.py"),
    script:
        "../scripts/comparison.py"


rule workbook:
    input:
        published_tables,
        rules.comparison.output,
    output:
        "results/tables/hstock.xlsx",
    log:
        "results/logs/workbook.log",
    localrule: True
    params:
        code=build.code("workbook.py"),
    script:
        "../scripts/workbook.py"
