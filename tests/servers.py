"""Real PostgreSQL and Redis servers for tests, on loopback."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

from tests.needs import need
from tests.service import free_port, until


def _listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True


class Postgres:
    def __init__(self, user="betagrid", password=None):
        found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
        self.programs = Path(need(found[-1], "PostgreSQL's server")).parent
        self.port, self.user, self.password = free_port(), user, password or secrets.token_hex(8)

    def run(self, program, *words, **options):
        # PostgreSQL refuses to run as root.
        options |= {"user": "postgres"} if os.geteuid() == 0 else {}
        environment = {
            **os.environ,
            "PGPASSWORD": self.password,
            "PGHOST": "127.0.0.1",
            "PGPORT": str(self.port),
            "PGUSER": self.user,
        }
        command = [self.programs / program, *map(str, words)]
        return subprocess.run(
            command, cwd=self.folder, env=environment, check=True, capture_output=True, **options
        ).stdout

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="betagrid-postgres-", dir="/tmp"))
        (self.folder / "password").write_text(self.password)
        if os.geteuid() == 0:
            shutil.chown(self.folder, "postgres")
        self.run(
            "initdb",
            "-D",
            "data",
            "-U",
            self.user,
            "--pwfile=password",
            "--auth=scram-sha-256",
            "-E",
            "UTF8",
            "--no-sync",
        )
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        self.run(
            "pg_ctl", "start", "-w", "-D", "data", "-l", "log", "-o", f"-p {self.port} -h 127.0.0.1 -k {self.folder}"
        )

    def stop(self):
        """As a crash would."""
        self.run("pg_ctl", "stop", "-w", "-D", "data", "-m", "immediate")

    def new_database(self, name=None, encoding="UTF8"):
        name = name or f"ledger_{secrets.token_hex(4)}"
        self.run("createdb", "--encoding", encoding, "--template", "template0", "--locale", "C", name)
        return f"postgresql://{self.user}:{self.password}@127.0.0.1:{self.port}/{name}"


class Redis:
    def __init__(self, *words):
        need(shutil.which("redis-server"), "redis-server")
        self.port, password = free_port(), secrets.token_hex(8)
        self.words = words or ("redis-server", "--save", "", "--requirepass", password)
        self.url = f"redis://:{password}@127.0.0.1:{self.port}/0"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self.process = subprocess.Popen(
            [*self.words, "--bind", "127.0.0.1", "--port", str(self.port)], stdout=subprocess.DEVNULL
        )
        until(lambda: _listens(self.port), what="Redis")

    def stop(self):
        self.process.kill()
        self.process.wait()
