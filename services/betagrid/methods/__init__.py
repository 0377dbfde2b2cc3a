"""The analyses. Each sees a model only through `Problem`, so every method works on every model."""

from importlib import import_module

import numpy as np

from betagrid.methods.contract import Method
from betagrid.methods.deterministic import Deterministic
from betagrid.methods.form.methods import Form, Sorm
from betagrid.methods.in_rounds import InRounds
from betagrid.methods.perturbation import Perturbation
from betagrid.methods.rare_events.methods import Auto, Importance, Subset
from betagrid.methods.sampling.monte_carlo import MonteCarlo
from betagrid.methods.sampling.power_sums import power_sums
from betagrid.methods.sensitivity.morris import Morris
from betagrid.methods.sensitivity.variance_shares import Shapley, Sobol
from betagrid.methods.solving.method import Solve
from betagrid.methods.surrogate.method import Surrogate
from betagrid.methods.updating.method import Updated
from betagrid.methods.updating.sampler import Sampler
from betagrid.probability import stretches


def warm_up() -> None:
    """Compile or load what the methods use, and is slow the first time."""
    for name in ("scipy.stats.qmc", "scipy.cluster.vq"):
        import_module(name)
    power_sums(np.zeros(1), np.zeros(()))
    stretches.warm_up()


METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (
        Deterministic,
        Auto,
        Perturbation,
        Form,
        Sorm,
        MonteCarlo,
        Importance,
        Subset,
        Sobol,
        Morris,
        Shapley,
    )
}
"""Those that a study's `analysis` can name."""
INNER_WORKINGS: dict[str, type[Method]] = {
    method.name: method for method in (Solve, Updated, Sampler, Surrogate, InRounds)
}
"""Those that `solve`, `observed`, `surrogate` and a slow model bring in."""
