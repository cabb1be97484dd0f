import json
from collections import ChainMap
from pathlib import Path

from hstock_jax._errors import printable
from hstock_jax._files import write_text, written_whole
from hstock_jax._output.text import as_csv
from hstock_jax._studies.kind import INPUTS
from hstock_jax._tables.reader import Reader, inputs_table
from hstock_jax._workflow.script import read_tables, recorded

with recorded(snakemake) as (task, record):
    (step,) = (step for step in task.kind.steps if step.function == task["step"])
    reader = Reader()
    inputs = task.kind.resolve(task.spec(), reader)
    tables = {INPUTS: inputs_table(reader.inputs())}
    tables = ChainMap(tables, step.run(inputs, read_tables(task["earlier"])))
    for name, path in task["csv"].items():
        write_text(Path(path), as_csv(tables[name]))
        with written_whole(Path(task["typed"][name])) as scratch:
            tables[name].write_parquet(scratch)
    for name, path in task["texts"].items():
        write_text(Path(path), tables[name])
    for path in task["notes"].values():
        records = [*(json.loads(Path(file).read_bytes()) for file in task["before"]), record]
        notes = dict.fromkeys(note for job_record in records for note in job_record["notes"])
        write_text(Path(path), "".join(f"{printable(note)}\n" for note in notes))
