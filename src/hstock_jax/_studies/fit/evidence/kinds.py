"""Which account of errors each kind of data gets."""

from collections.abc import Callable
from typing import Any

from hstock_jax._studies.fit.data.base import Data
from hstock_jax._studies.fit.data.censuses import Censuses
from hstock_jax._studies.fit.data.exposure import Exposure
from hstock_jax._studies.fit.data.register import Register
from hstock_jax._studies.fit.data.series import Series
from hstock_jax._studies.fit.evidence.base import Evidence
from hstock_jax._studies.fit.evidence.censuses import CensusEvidence
from hstock_jax._studies.fit.evidence.groups import GroupEvidence
from hstock_jax._studies.fit.evidence.register import RegisterEvidence
from hstock_jax._studies.fit.evidence.series import SeriesEvidence

_EVIDENCE: dict[type[Data], Callable[[Any], Evidence]] = {
    Register: RegisterEvidence,
    Exposure: GroupEvidence,
    Censuses: CensusEvidence,
    Series: SeriesEvidence,
}


def evidence_of(data: Data) -> Evidence:
    return _EVIDENCE[type(data)](data)
