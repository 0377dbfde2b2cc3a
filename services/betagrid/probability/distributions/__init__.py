"""The families of distribution. To add one, list its class here: the schema, the form and the docs follow."""

from betagrid.probability.distributions.beta import Beta
from betagrid.probability.distributions.exponential import Exponential
from betagrid.probability.distributions.family import Family
from betagrid.probability.distributions.gamma import Gamma
from betagrid.probability.distributions.gumbel import Gumbel
from betagrid.probability.distributions.lognormal import Lognormal
from betagrid.probability.distributions.normal import Normal
from betagrid.probability.distributions.uniform import Uniform
from betagrid.probability.distributions.weibull import Weibull

DISTRIBUTIONS: dict[str, type[Family]] = {
    family.name: family for family in (Normal, Lognormal, Gumbel, Weibull, Gamma, Beta, Exponential, Uniform)
}
"""The first is the default."""
