"""A model with no physics of its own."""

from typing import Any

from betagrid.models.contract import Batch, Design, Model, Response


class Formula(Model):
    """Its variables are the names under `inputs` and `random`; its results are the study's own expressions."""

    title = "Your own formula"

    def cost(self, design: Design, wanted: frozenset[str]) -> float:
        return 1e-7

    def evaluate(self, prepared: Any, batch: Batch) -> Response:
        return Response()
