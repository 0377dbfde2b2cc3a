"""The normal distribution."""

from betagrid.arrays import Array
from betagrid.probability.distributions.family import Family


class Normal(Family):
    """Symmetric, and unbounded on both sides."""

    name = "normal"

    def from_normal(self, z: Array) -> Array:
        return self.mean + self.std * z

    def to_normal(self, x: Array) -> Array:
        return (x - self.mean) / self.std
