"""The report: one HTML file that works offline."""


rule report:
    input:
        [study.everything() for study in build.reported],
        comparison=rules.comparison.output if build.papers else [],
    output:
        page="results/report.html",
        record="results/build.json",
    log:
        "results/logs/report.log",
    localrule: True
    params:
        studies=[
            {
                "kind": study.kind,
                "name": study.name,
                "tables": study.published_tables() or study.tables(),
                "figures": study.figures("vl.json"),
                "notes": study.notes,
            }
            for study in build.reported
        ],
        record=build.record(),
        code=build.code("report.py"),
    script:
        "../scripts/report.py"
