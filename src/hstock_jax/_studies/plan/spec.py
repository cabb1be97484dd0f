"""A plan's study file: an appraisal's, with places and limits."""

from hstock_jax._errors import InputError
from hstock_jax._specs.spec import Spec
from hstock_jax._stock.programme import check_separable
from hstock_jax._stock.spec import Projection


class Plan(Projection):
    """Options for each place, as `scenarios`, and the `limits` within which to choose."""

    def check(self) -> None:
        super().check()
        self.require_discount_rate("a plan")

    def inlined(self) -> Spec:
        study = super().inlined()
        assert isinstance(study, Plan)
        check_separable(study)
        if study.objective == "emissions" and not study.has_emissions():
            raise InputError('emissions need factors under "emissions".', key="objective")
        if study.objective != "emissions" and not study.has_money():
            raise InputError(
                'the study states no costs. Give some, or "emissions".', key="objective"
            )
        return study
