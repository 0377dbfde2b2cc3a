"""compose.yaml, validated, and run as plain processes. Only host names, ports and paths are changed, to local ones."""

import re
import secrets
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

import betagrid.settings
from tests.faults.campaign import client_of
from tests.servers import Postgres, Redis
from tests.service import Service, command, environment, free_port, until

ROOT = Path(__file__).parents[2]
TEXT = (ROOT / "compose.yaml").read_text()


def test_the_file_fits_the_compose_specification():
    checker = [
        sys.executable,
        "-m",
        "check_jsonschema",
        "--builtin-schema",
        "vendor.compose-spec",
        ROOT / "compose.yaml",
    ]
    assert subprocess.run(checker).returncode == 0


def test_only_the_page_is_published_no_password_has_a_default_and_the_image_is_not_root():
    services = yaml.safe_load(TEXT)["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["page"]
    assert all(service["healthcheck"]["test"] for service in services.values())
    assert set(re.findall(r"\$\{\w*PASSWORD(..)", TEXT)) == {":?"}
    dockerfile = (ROOT / "deploy" / "Dockerfile").read_text()
    assert re.findall(r"(?m)^USER (.*)", dockerfile) == ["betagrid"]
    copied = [path for line in re.findall(r"(?m)^COPY (?!--)(.*)", dockerfile) for path in line.split()[:-1]]
    allowed = (ROOT / "deploy" / "Dockerfile.dockerignore").read_text().split()
    assert all((ROOT / path).exists() and f"!{path}" in allowed for path in copied)


def test_every_setting_of_the_service_is_passed_on_and_every_log_is_limited():
    services = yaml.safe_load(TEXT)["services"]
    settings = set(re.findall(r'"(BETAGRID_\w+)"', Path(betagrid.settings.__file__).read_text()))
    assert "BETAGRID_USER_GB" in settings
    passed = {key for name in ("dispatcher", "worker", "page") for key in services[name]["environment"]}
    assert settings - passed == {"BETAGRID_LINK_KEY"}
    assert all(service["logging"]["options"]["max-size"] for service in services.values())


def test_workers_get_no_home_and_no_superuser_and_all_memory_is_limited():
    services = yaml.safe_load(TEXT)["services"]
    assert [volume.partition(":")[0] for volume in services["worker"]["volumes"]] == ["results"]
    superuser = services["postgres"]["environment"].get("POSTGRES_USER", "postgres")
    assert f"//{superuser}:" not in services["worker"]["environment"]["BETAGRID_DATABASE_URL"]
    assert all("mem_limit" in service for service in services.values())
    assert "FORWARDED_ALLOW_IPS" in services["page"]["environment"]


def test_the_manuals_command_writes_the_passwords_for_their_owner_alone(tmp_path):
    (line,) = re.findall(r"(?m)^.*> \.env.*$", (ROOT / "docs" / "operating.md").read_text())
    subprocess.run(["sh", "-c", line], cwd=tmp_path, umask=0o022, check=True)
    assert (tmp_path / ".env").stat().st_mode & 0o077 == 0


def test_the_image_has_all_that_the_wheel_needs():
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    assert needed["force-include"].keys() <= set((ROOT / "deploy" / "Dockerfile").read_text().split())


def test_its_commands_environment_and_health_checks_run_a_study(tmp_path, monkeypatch):
    given = {name: secrets.token_hex(16) for name in ("BETAGRID_POSTGRES_PASSWORD", "BETAGRID_REDIS_PASSWORD")}
    text = re.sub(r"\$\{(\w+):([-?])([^}]*)\}", lambda m: given[m[1]] if m[2] == "?" else m[3], TEXT)
    own = yaml.safe_load(text)["services"]
    postgres = Postgres("postgres", own["postgres"]["environment"]["POSTGRES_PASSWORD"])
    redis = Redis(*own["redis"]["command"])
    local = {
        "@postgres:": "@127.0.0.1:", "@redis:": "@127.0.0.1:", "0.0.0.0": "127.0.0.1",
        "5432": postgres.port, "6379": redis.port, "8501": free_port(),
        "/var/lib/betagrid": tmp_path, "/opt/betagrid": ROOT / "deploy", "CMD, python": f"CMD, {sys.executable}",
    }  # fmt: skip
    pattern = "|".join(rf"(?<!\w){key}(?!\w)" if key.isdigit() else re.escape(key) for key in local)
    services = yaml.safe_load(re.sub(pattern, lambda m: str(local[m[0]]), text))["services"]
    home = tmp_path / "home"

    def is_healthy(name):
        check, env = services[name]["healthcheck"]["test"][1:], environment(home, **services[name]["environment"])
        return subprocess.run(check, env=env, capture_output=True).returncode == 0

    with postgres, redis, ExitStack() as stack:
        monkeypatch.setenv("POSTGRES_PASSWORD", postgres.password)
        postgres.run("psql", "-v", "ON_ERROR_STOP=1", input=(ROOT / "deploy" / "ledger.sql").read_bytes())
        with pytest.raises(subprocess.CalledProcessError):
            postgres.run("psql", "-c", "SELECT 1")
        assert postgres.run("psql", "-U", "betagrid", "-At", "-c", "SHOW is_superuser").strip() == b"off"
        assert is_healthy("postgres") and is_healthy("redis")
        env = services["dispatcher"]["environment"]
        assert command(home, "user", "add", "first", "--admin", env=env, input="a long enough phrase\n").returncode == 0
        for name in ("dispatcher", "worker", "page"):
            assert not is_healthy(name)
            part = stack.enter_context(Service(home, *services[name]["command"], env=services[name]["environment"]))
            until(lambda name=name: is_healthy(name), what=f"the {name} to be healthy")
        study = client_of(part).submit({"model": "formula", "outputs": {"y": "6*7"}})
        assert study.wait(120)["y"] == 42 and (tmp_path / "results" / study.id).is_dir()
