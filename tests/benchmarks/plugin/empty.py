"""A plug-in that does nothing, though it declares that a sample fills a shard."""

import betagrid


class Empty(betagrid.Model):
    inputs = (betagrid.Number("x", "", 0.0, "Any number"),)
    outputs = (betagrid.Output("y", "", "The same"),)

    def cost(self, design, wanted):
        return 1.5

    def evaluate(self, prepared, batch):
        return betagrid.Response({"y": batch["x"]})
