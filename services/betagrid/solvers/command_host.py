"""A program that runs a solver's command once for each line of JSON that it reads, a list of words.

    command_host.py MARK

Confining a process takes longer than many a call, so this one is confined once, and its commands inherit that. Each
answer is a line that begins with MARK. Whatever a command prints goes to the error stream.
"""

import json
import os
import signal
import sys
from typing import Any


def main(mark: str) -> None:
    sys.path.append(os.path.dirname(__file__))
    from keeper import adopt_orphans, end_all

    adopt_orphans()
    options: dict[str, Any] = {
        "file_actions": [(os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0), (os.POSIX_SPAWN_DUP2, 2, 1)],
        "setsigdef": (signal.SIGPIPE, signal.SIGXFSZ),
    }
    if sys.platform == "linux":  # elsewhere the keeper gets no orphans, and finds them only by this process's group
        options["setpgroup"] = 0
    print(f"{mark}{{}}", flush=True)
    for words in map(json.loads, sys.stdin):
        answer: dict[str, object]
        try:
            child = os.posix_spawnp(words[0], words, os.environ, **options)
        except OSError as error:
            answer = {"unstarted": error.strerror}
        else:
            while (ended := os.wait())[0] != child:
                pass
            end_all(child)
            answer = {"status": os.waitstatus_to_exitcode(ended[1])}
        print(f"{mark}{json.dumps(answer)}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
