"""The simulators. One job runs all of a study's scenarios, since starting JAX is the main cost."""

for study in build.of("refurbishment", "rehabilitation"):

    rule:
        name:
            f"simulate_{study.id}"
        input:
            schedules=f"{study.folder}/schedules.csv",
            data=build.data(study),
        output:
            curves=f"{study.folder}/curves.csv",
            notes=study.notes,
        log:
            f"results/logs/simulate_{study.id}.log",
        params:
            kind=study.kind,
            spec=build.stated(study.spec),
            code=build.code("simulate.py"),
        script:
            "../scripts/simulate.py"


for study in build.of("comparisons", "projections"):
    source = {"comparisons": "compare.py", "projections": "project.py"}[study.kind]

    rule:
        name:
            f"simulate_{study.id}"
        input:
            build.data(study),
        output:
            tables=study.tables(),
            notes=study.notes,
        log:
            f"results/logs/simulate_{study.id}.log",
        params:
            script=source,
            spec=build.stated(study.spec),
            code=build.code(source),
        script:
            "../scripts/{params.script}"
