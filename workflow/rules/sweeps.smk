"""Sweeps. Each shard is a job, so an executor can spread them over a cluster."""

from hstock_jax._workflow.config import NAME

SHARD = "results/sweeps/{name}/shards/part-{index}-of-{shards}.parquet"


def planning(wildcards):
    return build.jobs[f"plan_sweep_{wildcards.name}"]


wildcard_constraints:
    name=NAME,


rule plan:
    input:
        lambda wildcards: build.inputs(planning(wildcards)),
        ancient(lambda wildcards: build.sources(planning(wildcards))),
    output:
        "results/sweeps/{name}/shards/manifest.json",
    log:
        "results/logs/plan_sweep_{name}.log",
    localrule: True
    params:
        task=lambda wildcards: build.task(planning(wildcards)),
    script:
        "../scripts/plan.py"


rule shard:
    input:
        rules.plan.output,
        lambda wildcards: build.damage(SHARD.format(**wildcards)),
    output:
        SHARD,
    log:
        "results/logs/shard_sweep_{name}/{index}-of-{shards}.log",
    threads: 8
    params:
        device=lambda wildcards: build.studies[f"sweep_{wildcards.name}"].spec.device,
    script:
        "../scripts/shard.py"
