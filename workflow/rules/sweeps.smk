"""Sweeps. Each shard is a job, so an executor can spread them over a cluster."""

from hstock_jax._workflow.config import NAME


def sweep_spec(wildcards):
    return build.stated(build.sweep(wildcards.name).spec)


def sweep_data(wildcards):
    return build.data(build.sweep(wildcards.name))


wildcard_constraints:
    name=NAME,


rule plan:
    input:
        sweep_data,
    output:
        "results/sweeps/{name}/shards/manifest.json",
    log:
        "results/logs/plan_sweep_{name}.log",
    localrule: True
    params:
        spec=sweep_spec,
        code=build.code("plan.py"),
    script:
        "../scripts/plan.py"


rule shard:
    input:
        manifest=rules.plan.output[0],
        data=sweep_data,
    output:
        "results/sweeps/{name}/shards/part-{index}-of-{shards}.parquet",
    log:
        "results/logs/shard_sweep_{name}/{index}-of-{shards}.log",
    threads: 8
    params:
        spec=sweep_spec,
        device=lambda wildcards: build.sweep(wildcards.name).spec.device,
        code=build.code("shard.py"),
    script:
        "../scripts/shard.py"


for study in build.of("sweeps"):

    rule:
        name:
            f"summarise_{study.id}"
        input:
            manifest=f"{study.folder}/shards/manifest.json",
            shards=build.shards(study),
        output:
            tables=study.tables(),
            notes=study.notes,
        log:
            f"results/logs/summarise_{study.id}.log",
        params:
            over=list(study.spec.map_over),
            code=build.code("summarise.py"),
        script:
            "../scripts/summarise.py"
