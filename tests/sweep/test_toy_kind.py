"""A kind that the sweep has never heard of is swept by declaring a `Sweepable`."""

from typing import Annotated

import pytest

from hstock_jax._specs.fields import Number
from hstock_jax._specs.spec import Spec
from hstock_jax._sweep.answers import Answers
from hstock_jax._sweep.designs import Design
from hstock_jax._sweep.run import run
from hstock_jax._sweep.spec import SweepSpec
from hstock_jax._sweep.store import Folder
from hstock_jax._sweep.sweepable import Outputs, Simulator, Sweepable


class Room(Spec):
    width: Annotated[float, Number(low=0)] = 3
    depth: Annotated[float, Number(low=0)] = 4
    height: Annotated[float, Number(low=0)] = 2


def volume(room, values, unroll):
    sides = room | values
    return Outputs({"volume": sides["width"] * sides["depth"] * sides["height"]}, {})


class RoomSweep(SweepSpec):
    study: Room

    @property
    def sweepable(self):
        return Sweepable(
            name="room",
            spec=Room,
            simulator=lambda room, extremes: Simulator(volume, dict(room)),
            default_outputs=lambda room: ("volume",),
        )


@pytest.mark.parametrize("keep", ["rows", "summary"])
def test_a_toy_kind_is_swept_stored_and_summarised(tmp_path, keep):
    spec = {"study": {"height": 2.5}, "vary": {"width": [0, 4], "depth": [0, 6]}, "keep": keep}
    design = Design.of(RoomSweep.load(spec))
    run(design, tmp_path)
    answers = Answers(Folder.open(tmp_path), design.spec)
    assert answers.table("quantiles")["mean"].item() == pytest.approx(2 * 3 * 2.5, rel=1e-4)
    # Each factor of a product of two uniforms from 0 explains 3/7 of its variance alone.
    assert answers.table("indices")["first_order"].to_list() == pytest.approx([3 / 7] * 2, abs=0.01)
