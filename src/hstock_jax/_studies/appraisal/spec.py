"""An appraisal's study file: a projection's, with a discount rate."""

from hstock_jax._stock.spec import Projection


class Appraisal(Projection):
    """Options for a stock, as `scenarios`, with what is needed to cost them."""

    def check(self) -> None:
        super().check()
        self.require_discount_rate("an appraisal")
