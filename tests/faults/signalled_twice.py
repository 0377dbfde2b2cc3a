"""Runs a service, and sends it a SIGTERM, and another at every step of its handler for the first."""

import signal
import sys

from betagrid.settings import Settings
from betagrid_workers.service import serve


def signal_now(ledger):
    handler = signal.getsignal(signal.SIGTERM).__code__

    def again(frame, *_):
        while frame and frame.f_code is not handler:
            frame = frame.f_back
        if frame:
            print("again", flush=True)
            signal.raise_signal(signal.SIGTERM)

    sys.setprofile(again)
    signal.raise_signal(signal.SIGTERM)
    sys.setprofile(None)


if __name__ == "__main__":
    serve(Settings.load(), workers=0, dispatcher=True, page=None, on_ready=signal_now)
