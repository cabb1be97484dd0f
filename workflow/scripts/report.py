import json
from pathlib import Path

import yaml

from hstock_jax._files import write_text
from hstock_jax._output.page import Part, page
from hstock_jax._output.sections import SECTIONS, agreement
from hstock_jax._studies.papers.disagreements import OTHER_FAULTS
from hstock_jax._workflow.job import logged, read_tables

with logged(snakemake):
    parts = [
        Part(
            SECTIONS[study["kind"]](study["name"], read_tables(study["tables"])),
            [json.loads(Path(path).read_bytes()) for path in study["figures"]],
            Path(study["notes"]).read_text(encoding="utf-8").splitlines(),
        )
        for study in snakemake.params.studies
    ]
    for comparison in read_tables(snakemake.input.comparison).values():
        after_papers = sum(not study["name"] for study in snakemake.params.studies)
        parts.insert(after_papers, Part(agreement(comparison, OTHER_FAULTS)))
    record = json.loads(snakemake.params.record["json"])
    config = yaml.safe_dump(
        record["config"], sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    write_text(Path(snakemake.output.page), page(parts, config, record["versions"]))
    write_text(Path(snakemake.output.record), json.dumps(record, indent=1) + "\n")
