"""Databases and addresses as operators have them."""

import shutil
import subprocess

import pytest

import betagrid
from tests.api.team import QUICK
from tests.faults.campaign import client_of
from tests.servers import Postgres
from tests.service import Service, command


def test_a_database_in_sql_ascii_holds_any_text(postgres, tmp_path):
    env = {"BETAGRID_DATABASE_URL": postgres.new_database(encoding="SQL_ASCII")}
    with Service(tmp_path / "first", workers=1, env=env) as service:
        study = client_of(service).submit(QUICK | {"name": "Brücke β"})
        study.wait(60)
        assert study.status().name == "Brücke β" and "β" in study.status().headline
    assert command(service.home, "backup", tmp_path / "backup", env=env).returncode == 0
    env = {"BETAGRID_DATABASE_URL": postgres.new_database(encoding="SQL_ASCII")}
    assert command(tmp_path / "second", "restore", tmp_path / "backup", env=env).returncode == 0
    assert "Brücke β" in command(tmp_path / "second", "status", env=env).stdout


def test_a_database_in_latin1_is_refused_before_any_work(postgres, monkeypatch):
    monkeypatch.setenv("BETAGRID_DATABASE_URL", postgres.new_database(encoding="LATIN1"))
    with pytest.raises(betagrid.InputError, match=r"LATIN1.*createdb"):
        betagrid.Client()


@pytest.mark.parametrize(
    "query", ["options=-csearch_path%3Dother", "sslmode=disable&sslrootcert=ca", "sslrootcert=none"]
)
def test_an_option_that_would_not_be_used_is_refused(postgres, monkeypatch, query):
    monkeypatch.setenv("BETAGRID_DATABASE_URL", f"{postgres.new_database()}?{query}")
    with pytest.raises(betagrid.InputError, match=r"options|sslrootcert"):
        betagrid.Client()


def test_the_servers_certificate_is_held_against_sslrootcert(monkeypatch):
    with Postgres() as server:
        for name in ("server", "stranger"):
            new = [
                "openssl",
                "req",
                "-x509",
                "-newkey",
                "rsa:2048",
                "-nodes",
                "-keyout",
                f"{name}.key",
                "-out",
                f"{name}.crt",
            ]
            about = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
            subprocess.run([*new, *about], cwd=server.folder / "data", check=True, capture_output=True)
        shutil.chown(server.folder / "data" / "server.key", server.folder.stat().st_uid)
        server.run("psql", "-d", "postgres", "-c", "ALTER SYSTEM SET ssl = on")
        server.stop()
        server.start()
        url = server.new_database()

        def connect(mode, name, host="127.0.0.1"):
            query = f"?sslmode={mode}&sslrootcert={server.folder}/data/{name}.crt"
            monkeypatch.setenv("BETAGRID_DATABASE_URL", url.replace("127.0.0.1", host) + query)
            return betagrid.Client().studies()

        assert connect("verify-full", "server") == connect("verify-ca", "server", "localhost") == []
        for refused in (("require", "stranger"), ("verify-full", "stranger"), ("verify-full", "server", "localhost")):
            with pytest.raises(betagrid.BetagridError, match="certificate"):
                connect(*refused)
