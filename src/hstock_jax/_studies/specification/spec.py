"""A dwelling type whose components have alternatives."""

from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import InputError, listed, quoted, suggestion
from hstock_jax._specs.spec import Spec


class Specification(Model):
    """A dwelling type, with a row of its `components` for each alternative."""

    keeps_alternatives = True

    objective: str = "bcr"
    """What to make best: the highest "bcr", or the least per sye of a quantity, such as carbon."""

    def inlined(self) -> Spec:
        model = super().inlined()
        assert isinstance(model, Specification)
        rows = model.components.rows or []
        if len({row["component"] for row in rows}) == len(rows):
            raise InputError(
                '"components": there is nothing to choose. Give a component several rows, each '
                'with its own "alternative".'
            )
        if self.defaults == "none" and "construction" not in self.costs.model_fields_set:
            raise InputError(
                '"costs.construction" is needed, since it holds the first alternatives.'
            )
        if self.objective != "bcr":
            model._check_quantity()
        return model

    def _check_quantity(self) -> None:
        """An alternative that states none of the quantity would win by default."""
        known, held = ["bcr", *self.intensities.quantities()], self.intensities.stated()[1]
        if self.objective not in known:
            hint = suggestion(self.objective, known)
            raise InputError(f'"objective": {quoted(self.objective)} is not known; {hint}')
        rows = zip(self.component_names(), self.components.rows or [], strict=True)
        component = {name: row["component"] for name, row in rows}
        silent = [name for name in component if self.objective not in held.get(name, {})]
        stating = {component[name] for name in component if name not in silent}
        if lacking := [name for name in silent if component[name] in stating]:
            raise InputError(
                f'"intensities.per_component": no {self.objective} is given for {listed(lacking)}, '
                "though it is for another alternative. Give the amount, even if it is 0."
            )
