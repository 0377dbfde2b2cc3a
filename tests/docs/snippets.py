"""Runs a page of the manual as a reader would. It needs nothing but Betagrid, so it also serves any installation.

A block after `<!-- file: NAME -->` is saved. The blocks of shell then run in one shell, and those of Python and each
other study in one Python. A block after `<!-- prints -->` has lines that they must print.
"""

import math
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?ms)^(?:<!-- (?:file: (\S+)|(prints)) -->\n+)?```(\w*)\n(.*?)^```$")
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_PORT_OF_THE_PAGES = "8600"


class Block(NamedTuple):
    file: str
    prints: str
    language: str
    text: str

    @property
    def runs(self):
        return not self.file and self.language in ("sh", "python", "yaml")


def blocks_of(page):
    return [Block(*found) for found in BLOCK.findall(page.read_text())]


def save_files(page, folder):
    for block in blocks_of(page):
        if block.file:
            (folder / block.file).parent.mkdir(exist_ok=True)
            (folder / block.file).write_text(block.text)


def run_page(page, folder, env):
    """Gives what it printed."""
    save_files(page, folder)
    shell, python = [], []
    for block in (block for block in blocks_of(page) if block.runs):
        text = f"import betagrid; betagrid.run({block.text!r})" if block.language == "yaml" else block.text
        (shell if block.language == "sh" else python).append(text)
    assert shell or python, f"{page.name} has nothing to run"
    with socket.create_server(("127.0.0.1", 0)) as listener:
        script = "\n".join(shell).replace(_PORT_OF_THE_PAGES, str(listener.getsockname()[1]))
    env = env | {"PATH": os.pathsep.join([str(Path(sys.executable).parent), env["PATH"]]), "COLUMNS": "200"}
    printed = _run(["bash", "-ec", script], folder, env) + _run([sys.executable, "-c", "\n".join(python)], folder, env)
    shown = [line for block in blocks_of(page) if block.prints for line in block.text.splitlines()]
    missing = [line for line in shown if not any(says_the_same(line, each) for each in printed.splitlines())]
    assert not missing, f"{page.name} shows {missing}, but it printed:\n{printed}"
    return printed


def _run(command, folder, env):
    """In a session of its own, so that a page which fails leaves no service behind."""
    with subprocess.Popen(
        command, cwd=folder, env=env, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            printed, errors = process.communicate()
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)
    assert process.returncode == 0, f"{printed}{errors}\nIt ended with the exit status {process.returncode}."
    return printed


def says_the_same(shown, printed):
    """On another kind of processor, rounding can send a sampler another way, to a number within its interval."""
    words = [_NUMBER.sub("#", line).split() for line in (shown, printed)]
    numbers = [map(float, _NUMBER.findall(re.sub(r"± \S+", "", line))) for line in (shown, printed)]
    return words[0] == words[1] and all(math.isclose(*pair, rel_tol=0.02) for pair in zip(*numbers, strict=True))
