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
    made = {INPUTS: inputs_table(reader.inputs())}
    made = ChainMap(made, step.run(inputs, read_tables(task["earlier"])))
    for name, path in task["csv"].items():
        write_text(Path(path), as_csv(made[name]))
        with written_whole(Path(task["typed"][name])) as scratch:
            made[name].write_parquet(scratch)
    for name, path in task["texts"].items():
        write_text(Path(path), made[name])
    for path in task["notes"].values():
        records = [*(json.loads(Path(one).read_bytes()) for one in task["before"]), record]
        notes = dict.fromkeys(note for one in records for note in one["notes"])
        write_text(Path(path), "".join(f"{printable(note)}\n" for note in notes))
