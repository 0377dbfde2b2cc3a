"""A plug-in that takes its time without using the processor, and misbehaves on request."""

import ctypes
import os
import signal
import time

import fragile_methods  # noqa: F401 (a study loads its model before it looks for its method)
import numpy as np

import betagrid

_FAULTS = ("none", "crash", "hang", "memory", "raise", "hold", "leak")
_leaked = []


class Fragile(betagrid.Model):
    inputs = (
        betagrid.Number("x", "", 0.0, "Any number"),
        betagrid.Number("pause", "s", 0.0, "Slept for every 2,000 samples", varies=False),
        betagrid.Choice("fault", _FAULTS, "none", "What goes wrong"),
    )
    outputs = (betagrid.Output("y", "", "The exponential of x"),)

    def cost(self, design, wanted):
        return 9.997e-4  # so that a shard is 2,000 samples

    def preparation_cost(self, design):
        return 1.5  # so that it is one point

    def evaluate(self, prepared, batch):
        time.sleep(batch.design["pause"] * batch.size / 2000)
        fault = "none" if os.path.exists(os.path.join(os.environ["BETAGRID_HOME"], "mended")) else batch.design["fault"]
        if fault == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        if fault == "hang":
            ctypes.PyDLL(None).sleep(3600)  # holds the interpreter's lock, as a stuck extension would
        if fault == "hold":
            ctypes.PyDLL(None).sleep(int(batch["x"][0]))
        if fault == "leak":
            _leaked.append(np.ones(20_000_000))
        if os.environ.get("FRAGILE_LACKS_A_LICENCE"):
            raise PermissionError("no licence")
        if fault == "memory":
            np.empty(2**58)
        if fault == "raise":
            raise ZeroDivisionError("the solver divided by zero")
        return betagrid.Response({"y": np.exp(batch["x"])})


class FragileTwins(Fragile):
    """So cheap that grid points share their shards."""

    def cost(self, design, wanted):
        return 1e-7

    def preparation_cost(self, design):
        return 0.0
