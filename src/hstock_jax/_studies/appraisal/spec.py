"""An appraisal's study file: a projection's, with a discount rate."""

from hstock_jax._stock.spec import Projection


class Appraisal(Projection):
    """Options for a stock, as `scenarios`, with what is needed to cost them."""

    def check(self) -> None:
        super().check()
        if self.discount_rate is None:
            raise ValueError(
                'an appraisal needs a "discount_rate": the real yearly rate, such as 3.5%, or 0 '
                "for none"
            )
