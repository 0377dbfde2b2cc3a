"""Studies of a real size against release 0.1.0, which is taken from this repository. Each side has two workers."""

import io
import json
import math
import statistics
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tests.benchmarks.timing import timed
from tests.real_size import EACH_STAY_RANDOM, SIXTY_FOUR_STAYS, THREE_FIELDS
from tests.service import BETAGRID, Service, environment

_COMMIT, _PACKAGES = "a44b6e2", ("services", "workers", "ui")
_BUDGET, _PATIENCE = 20_000_000, 100
"""The default method's calls, all of which that release spends, and the seconds after which its time is scaled up."""
_LATER_INPUTS = ("traffic", "cable_weight_factor", "bow", "tower_strength")
"""That release has none of them, and computes what these studies choose with them."""


class Release:
    def __init__(self, home, variables, lacks=()):
        self.home, self.variables, self.lacks = home, variables, lacks

    def _text(self, study):
        inputs = {name: value for name, value in study["inputs"].items() if name not in self.lacks}
        return json.dumps(study | {"inputs": inputs})

    def _output(self, *words):
        env = environment(self.home, **self.variables)
        return subprocess.run(list(map(str, words)), env=env, capture_output=True, text=True, check=True).stdout

    def __call__(self, action, study, *more):
        program = Path(__file__).with_name("as_a_user.py")
        return json.loads(self._output(sys.executable, "-P", program, action, self._text(study), *more))

    def run(self, study, longest=math.inf):
        return self("run", study, self.home, longest)

    def command_seconds(self, study):
        (path := self.home / "study.yaml").write_text(self._text(study))
        return timed(lambda: self._output(BETAGRID, "check", path))


def unpack_first_release(folder):
    """Returns the PYTHONPATH with which it stands in for today's."""
    archive = subprocess.run(["git", "archive", _COMMIT, *_PACKAGES], capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return ":".join(str(folder / name) for name in _PACKAGES)


@contextmanager
def _both():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        old = Release(folder / "old", {"PYTHONPATH": unpack_first_release(folder)}, _LATER_INPUTS)
        new = Release(folder / "new", {})
        with Service(old.home, env=old.variables), Service(new.home):
            yield old, new


def _in_turn(new, old):
    """Today's side runs before and after the other, which is too slow to run twice."""
    before, theirs, after = new(), old(), [new(), new()]
    return [before, *after], theirs


def _listed(values):
    return ", ".join(f"{value:.2f}" for value in values)


def _check(old, new):
    ours, theirs = _in_turn(
        lambda: new("check", THREE_FIELDS)["seconds"], lambda: old("check", THREE_FIELDS)["seconds"]
    )
    fast = statistics.median(ours)
    title = "Checking 96 corners of 300 correlated variables, as the form does, against 0.1.0"
    yield title, f"{theirs / fast:.0f}×", f"{fast:.2f} s against {theirs:.1f} s"
    ours, theirs = _in_turn(lambda: new.command_seconds(THREE_FIELDS), lambda: old.command_seconds(THREE_FIELDS))
    fast = statistics.median(ours)
    yield (
        "The same by `betagrid check`, with its imports",
        f"{theirs / fast:.0f}×",
        f"{fast:.2f} s against {theirs:.1f} s",
    )


def _form(old, new):
    ours, theirs = _in_turn(lambda: new.run(EACH_STAY_RANDOM), lambda: old.run(EACH_STAY_RANDOM))
    fast, slow = statistics.median(each["looks"][-1][0] for each in ours), theirs["looks"][-1][0]
    np.testing.assert_allclose(ours[0]["cable_beta"], theirs["cable_beta"], atol=1e-3)
    np.testing.assert_allclose(ours[0]["beta"][-1], theirs["beta"][-1], atol=0.01)
    # A nearer design point is the better one, and the tests hold each against a search by SciPy.
    assert np.all(np.array(ours[0]["beta"]) < np.add(theirs["beta"], 0.01))
    betas = f"β of stays, girder, towers and system {_listed(ours[0]['beta'])} against {_listed(theirs['beta'])}"
    yield (
        "64 stays, FORM with 141 variables, against 0.1.0",
        f"{slow / fast:.0f}×",
        f"{fast:.1f} s against {slow:.0f} s; {betas}",
    )


def _default_method(old, new):
    ours, theirs = _in_turn(lambda: new.run(SIXTY_FOUR_STAYS), lambda: old.run(SIXTY_FOUR_STAYS, _PATIENCE))
    fast, found = statistics.median(each["looks"][-1][0] for each in ours), ours[0]
    (first, calls_by_then), *_, (last, calls) = (look for look in theirs["looks"] if look[1] > 0)
    assert not theirs["is_whole"] and theirs["pf_cov"][2] > 0.05, "that release's towers were to be short of the target"
    slow = last + (_BUDGET - calls) * (last - first) / (calls - calls_by_then)
    for state in (0, 1, 3):
        error = math.hypot(found["pf_cov"][state], theirs["pf_cov"][state])
        assert abs(math.log(found["pf"][state] / theirs["pf"][state])) < 3 * error, (found, theirs)
    assert theirs["pf"][2] < found["pf_upper"][2]
    how = f"{fast:.1f} s against {slow:.0f} s (scaled from {calls / _BUDGET:.0%} of its samples); "
    how += "β of stays, girder and system "
    how += f"{_listed(np.delete(found['beta'], 2))} against {_listed(np.delete(theirs['beta'], 2))}; "
    how += f"the towers' pf below {found['pf_upper'][2]:.0e} against {theirs['pf'][2]:.0e}"
    yield "64 stays, the default method, against 0.1.0", f"{slow / fast:.0f}×", how


def first_release():
    with _both() as sides:
        for measure in (_check, _form, _default_method):
            yield from measure(*sides)
