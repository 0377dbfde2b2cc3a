"""One call of a solver, with what came of it."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from betagrid.formatting import counted
from betagrid.models.external import Inputs

_SHOWN_DIGITS = 10


def key_of(inputs: Inputs) -> bytes:
    return hashlib.blake2b(json.dumps(sorted(inputs.items())).encode(), digest_size=16).digest()


class Call(NamedTuple):
    inputs: Inputs
    outputs: Mapping[str, float] | None
    """Empty if the solver reported a collapse, and None if the call failed."""
    seconds: float
    fault: str = ""
    printed: str = ""
    """The end of the solver's output."""

    @property
    def name(self) -> str:
        """It follows from the inputs alone. The letter keeps a spreadsheet from reading it as a number."""
        return "c" + key_of(self.inputs).hex()[:_SHOWN_DIGITS]

    @property
    def inputs_text(self) -> str:
        return ", ".join(f"{name} = {v if isinstance(v, str) else format(v, '.6g')}" for name, v in self.inputs.items())


def failures_in_words(failed: Sequence[Call]) -> str:
    first = min(failed, key=lambda call: call.name)
    return (
        f"{counted(len(failed), 'call')} of the solver failed. In {first.name}, at "
        f"{first.inputs_text:.300}: {first.fault.removesuffix('.')}. 'betagrid calls' lists them, "
        "'betagrid replay' runs one here, and 'betagrid retry' tries them all again."
    )
