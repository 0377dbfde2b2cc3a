"""The analyses. Each reaches a model through `Problem` and the model contract, so every method works on every model."""

from importlib import import_module

import numpy as np

from betagrid.methods.contract import Method
from betagrid.methods.deterministic import Deterministic
from betagrid.methods.form.methods import CHECKS_SKIPPED, Form, Sorm
from betagrid.methods.in_rounds import InRounds
from betagrid.methods.life.outcrossing import Outcrossing
from betagrid.methods.life.sampler import LifeSampler
from betagrid.methods.noise import COARSE_OUTPUT
from betagrid.methods.perturbation import SERIES_UNCHECKED, Perturbation
from betagrid.methods.rare_events.methods import Auto, Importance, Subset
from betagrid.methods.sampling.monte_carlo import MonteCarlo
from betagrid.methods.sampling.power_sums import power_sums
from betagrid.methods.sensitivity.morris import Morris
from betagrid.methods.sensitivity.variance_shares import Shapley, Sobol
from betagrid.methods.solving.method import Solve
from betagrid.methods.surrogate.method import Surrogate
from betagrid.methods.updating.method import Updated
from betagrid.methods.updating.sampler import Sampler
from betagrid.models.declarations import Flag
from betagrid.probability import stretches


def warm_up() -> None:
    """Compile or import what the methods use and is slow on first use."""
    for name in ("scipy.stats.qmc", "scipy.cluster.vq"):
        import_module(name)
    power_sums(np.zeros(1), np.zeros(()))
    stretches.warm_up()


_ANALYSES = (Deterministic, Auto, Perturbation, Form, Sorm, MonteCarlo, Importance, Subset, Sobol, Morris, Shapley)
METHODS: dict[str, type[Method]] = {method.name: method for method in _ANALYSES}
"""The methods that a study's `analysis` can name."""
_WORKINGS = (Solve, Updated, Sampler, Surrogate, InRounds, LifeSampler, Outcrossing)
INNER_WORKINGS: dict[str, type[Method]] = {method.name: method for method in _WORKINGS}
"""The methods that `solve`, `observed`, `life`, `surrogate` and a slow model add around a study's analysis."""
FLAGS_OF_NOISY_MODELS = (CHECKS_SKIPPED, SERIES_UNCHECKED, COARSE_OUTPUT)
"""The further flags of a method that `takes_differences`, on a slow model or a user's solver."""


def declared_flags() -> list[Flag]:
    methods = (METHODS | INNER_WORKINGS).values()
    return [*(flag for method in methods for flag in method.flags), *FLAGS_OF_NOISY_MODELS]
