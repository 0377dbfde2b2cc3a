"""Ends the service's processes if the supervisor is killed outright.

It reads lines from the supervisor, each the list of the process groups then alive. When that pipe closes, it kills the
last list and removes the folder named as its argument.
"""

import os
import shutil
import signal
import sys
from contextlib import suppress

if __name__ == "__main__":
    for group in ["", *sys.stdin][-1].split():
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(int(group), signal.SIGKILL)
    shutil.rmtree(sys.argv[1], ignore_errors=True)
