"""A program that stands between a worker and a solver, and sees to it that none of the solver's processes is left.

    keeper.py LIFELINE REPORT FOLDER PROGRAM [WORD ...]

A byte on the descriptor LIFELINE ends the solver. So does its closing, as when the worker is killed, and then FOLDER
is removed too. The solver's exit status, or why it could not start, is written to REPORT. It starts once for each
call of a command, so it imports little.
"""

import os
import select
import signal
import sys

_PR_SET_CHILD_SUBREAPER = 36


def main(lifeline: int, report: int, folder: str, words: list[str]) -> None:
    os.set_inheritable(lifeline, False)
    os.set_inheritable(report, False)
    _adopt_orphans()
    signals, wake = os.pipe()
    os.set_blocking(wake, False)
    signal.set_wakeup_fd(wake)
    for number in (signal.SIGCHLD, signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: None)
    try:
        child = os.posix_spawnp(words[0], words, os.environ, setpgroup=0, setsigdef=(signal.SIGPIPE, signal.SIGXFSZ))
    except OSError as error:
        os.write(report, f"unstarted {error.strerror}".encode())
        return
    status = _wait(child, lifeline, signals)
    _end_all(child)
    try:
        os.write(report, f"ended {status}".encode())
    except BrokenPipeError:
        import shutil

        shutil.rmtree(folder, ignore_errors=True)


def _adopt_orphans() -> None:
    """On Linux, a process that leaves its parent and its group still comes back to this one."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _wait(child: int, lifeline: int, signals: int) -> int:
    """The child's exit status, or minus the signal that ends it."""
    while lifeline not in select.select([lifeline, signals], [], [])[0]:
        if set(os.read(signals, 256)) - {signal.SIGCHLD}:
            break
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            if ended[0] == child:
                return os.waitstatus_to_exitcode(ended[1])
    return -signal.SIGKILL


def _end_all(group: int) -> None:
    _kill(-group)
    try:
        while True:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                for child in _children():
                    _kill(child)
                os.waitpid(-1, 0)
    except ChildProcessError:
        return


def _kill(process: int) -> None:
    try:
        os.kill(process, signal.SIGKILL)
    except OSError:
        return


def _children() -> list[int]:
    found = []
    for name in filter(str.isdigit, os.listdir("/proc") if sys.platform == "linux" else ()):
        try:
            with open(f"/proc/{name}/stat", "rb") as file:
                if int(file.read().rpartition(b")")[2].split()[1]) == os.getpid():
                    found.append(int(name))
        except (OSError, IndexError):
            continue
    return found


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3], sys.argv[4:])
