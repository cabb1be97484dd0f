"""A dwelling type to evaluate."""

from hstock_jax._dwelling.spec import Model
from hstock_jax._specs.fields import Amount, Years


class EvaluatedModel(Model):
    span: Years | None = None
    """This span instead of the best."""
    rent: Amount | None = None
    """A new dwelling's yearly rent net of land, which adds the results in money."""

    def check(self) -> None:
        super().check()
        if self.span and self.structural_life and self.span > self.structural_life:
            raise ValueError(
                f"span {self.span} is past the structural life of {self.structural_life}"
            )


def table_for(curve: bool, by_component: bool) -> str:
    """Which of an evaluation's tables those two options ask for."""
    if by_component:
        return "components" if curve else "best_components"
    return "curve" if curve else "best"
