"""Mortality, depreciation and maintenance by age: from config, or fitted to data.

In every stage, the `code` parameter is a digest of the source that the script imports, so that a
change to the library reruns just what depends on it.
"""

for study in build.of("refurbishment", "rehabilitation"):

    rule:
        name:
            f"schedules_{study.id}"
        input:
            build.data(study),
        output:
            f"{study.folder}/schedules.csv",
        log:
            f"results/logs/schedules_{study.id}.log",
        params:
            kind=study.kind,
            spec=build.stated(study.spec),
            code=build.code("schedules.py"),
        script:
            "../scripts/schedules.py"


for study in build.of("fits"):

    rule:
        name:
            f"schedules_{study.id}"
        input:
            build.data(study),
        output:
            tables=study.tables(),
            fit=build.fit_file(study),
            notes=study.notes,
        log:
            f"results/logs/schedules_{study.id}.log",
        params:
            spec=build.stated(study.spec),
            code=build.code("fit.py"),
        script:
            "../scripts/fit.py"
