"""Bring a block to the form that a study asks for, whichever way its labels run."""

from collections.abc import Iterator, Sequence

from hstock_jax._errors import InputError, listed
from hstock_jax._tables import finding, kinds
from hstock_jax._tables.blocks import Block
from hstock_jax._tables.columns import ColumnsNotFoundError, in_yaml
from hstock_jax._tables.layout import Layout
from hstock_jax._tables.levels import made_long
from hstock_jax._tables.question import Question


class LackingError(ColumnsNotFoundError):
    """A block lacks some of the labels asked for."""

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__(f"no column {listed(names)}")
        self.names = names


def arranged(block: Block, question: Question) -> Layout:
    """The rows that the source keeps, with the positions of the study's columns."""
    answers: list[Layout] = []
    failures: list[InputError] = []
    for layout in _forms(block, question):
        try:
            answers.append(_answer(layout, question))
        except InputError as error:
            failures.append(error)
        if answers and question.is_met_by(answers[-1]):
            return answers[-1]
    if answers and all(isinstance(error, LackingError) for error in failures):
        return answers[0]
    # What a block would lack if it were turned is of interest only where years run across it.
    is_dated = any(kinds.is_dated(label) for level in block.levels.values() for label in level)
    nearest = min(failures, key=distance)
    raise nearest if is_dated or not distance(nearest) else failures[0]


def distance(error: InputError) -> int:
    """How far a block came from answering. One that had every label came nearest."""
    return len(error.names) if isinstance(error, LackingError) else 0


def _forms(block: Block, question: Question) -> Iterator[Layout]:
    """The block as it stands, and then with its headings as labels of its rows."""
    yield block.layout
    if long := made_long(block, question):
        yield long


def _answer(layout: Layout, question: Question) -> Layout:
    layout = finding.by_values(finding.by_heading(layout, question), question)
    if question.lacking(layout) or not any(c.name in layout.found for c in question.figures):
        layout = finding.by_stub(layout, question)
    if lacked := question.lacking(layout):
        raise LackingError(lacked)
    if layout.figures in layout.unread():
        raise LackingError([column.name for column in question.figures][:1] or ["figures"])
    for name, places in layout.rivals.items():
        texts = [str(layout.headings[i]) for i in places]
        names = (
            texts if len(set(texts)) == len(texts) else [layout.headings[i].place for i in places]
        )
        raise InputError(
            f"{layout.grid.name}: {listed(names)} could each be {name}. Name one under "
            f'"columns", as "columns: {{{name}: {in_yaml(names[0])}}}".'
        )
    return layout.filtered(question.source)
