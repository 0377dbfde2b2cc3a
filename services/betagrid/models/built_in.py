"""What Betagrid's own models tell a study beyond the public contract. It is private, and may change."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from betagrid.models.contract import Batch, Design, Model

SLOW_SECONDS = 0.01
"""From this cost of a call on, a user's own model is slow, and methods spare their calls. A built-in one never is."""


class Variation(NamedTuple):
    """What a study does with one of its designs."""

    uncertain: Collection[str]
    """The inputs and cells that are random, or follow from some that are."""
    limit_states: Collection[str]
    """Those that it checks."""
    far_samples: Callable[[], Batch]
    """Gives the medians, and then each random variable alone far out in its lower tail and in its upper one."""


class BuiltInModel(Model):
    later_names: frozenset[str] = frozenset()
    """Names that came after its first release. A study may have a variable, output or limit state by one."""
    known_variables: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """By input, the keys under `random` that stand where a study names it there and gives none."""
    model_error_correlation: ClassVar[float] = 0.0
    """Between any two of its `model_errors`."""
    known_past_collapse: frozenset[str] = frozenset()
    """Limit states of a part that another's collapse does not fail, and whose margin still holds then."""
    idle_mend: ClassVar[str] = ""
    """What gives an idle limit state something to check."""
    mesh_axes: frozenset[str] = frozenset()
    """The axes whose members are only a mesh, so that a variable along one needs a correlation length."""
    usual_ranges: ClassVar[Mapping[str, tuple[float, float]]] = {}
    """By input or TABLE.COLUMN, in its unit: the sizes that real structures have. Any other but 0 draws a question."""

    def admit(self, design: Design, variation: Variation) -> None:
        """Raise InputError where a new study leaves out something that only its author knows.

        Unlike `check`, it is not asked of a study that was admitted already.
        """

    def is_a_live_load(self, design: Design, name: str) -> bool:
        """Whether an input or a cell is a load that comes and goes, so that an observation must say what it was."""
        return False

    def model_errors(self, designs: Sequence[Design], uncertain: Collection[str]) -> list[str]:
        """Those of the `known_variables` that stand for its own error in these designs."""
        return []

    def assumptions_for(self, designs: Sequence[Design], given: Collection[str]) -> list[str]:
        """Those that apply to a study, from the designs at its grid's corners and the inputs that it gives a value."""
        return list(self.assumptions)

    def review(self, designs: Sequence[Design], uncertain: Collection[str], for_reliability: bool) -> list[str]:
        """What the user should know about a study, from the designs at its grid's corners and its random inputs."""
        return []

    def lack_of_evidence(self, design: Design) -> str | None:
        """Why a sound design can have no numbers, if so. The rest of a sweep is computed all the same."""
        return None

    def idle_limit_states(self, design: Design) -> set[str]:
        """Those that have nothing to check in this design."""
        return set()

    def idle_outputs(self, design: Design) -> frozenset[str]:
        """Those that have no meaning for this design, and are never kept unasked."""
        return frozenset()

    def outputs_on_request(self, design: Design) -> frozenset[str]:
        """Those that say nothing new of this design. Only method deterministic keeps them unasked."""
        return frozenset()


_PLAIN = BuiltInModel()


def built_in(model: Model) -> BuiltInModel:
    """Any other model has nothing more to tell."""
    return model if isinstance(model, BuiltInModel) else _PLAIN
