"""The analyses. Each sees a model only through `Problem`, so every method works on every model."""

from betagrid.methods.contract import Method
from betagrid.methods.deterministic import Deterministic
from betagrid.methods.form import Form, Sorm
from betagrid.methods.monte_carlo import MonteCarlo
from betagrid.methods.morris import Morris
from betagrid.methods.perturbation import Perturbation
from betagrid.methods.rare_events import Auto, Importance, Subset
from betagrid.methods.variance_shares import Shapley, Sobol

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
