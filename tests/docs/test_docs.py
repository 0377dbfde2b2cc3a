"""The docs' snippets run, page by page in an empty folder. A block after `<!-- file: NAME -->` is saved first."""

import inspect
import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import betagrid
from betagrid import charts, limits
from tests.bare import compute
from tests.docs.generated import BUILT_BY_USERS, ROOT, blocks, with_block
from tests.needs import need
from tests.plugins.installing import installed
from tests.service import environment

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?ms)^(?:<!-- file: (\S+) -->\n+)?```(\w*)\n(.*?)^```$")


def run_page(page, folder, env):
    env["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), env["PATH"]])
    script = []
    for number, (name, language, text) in enumerate(BLOCK.findall(page.read_text())):
        if name or language == "yaml":
            (path := folder / (name or f"snippet-{number}.yaml")).parent.mkdir(exist_ok=True)
            path.write_text(text)
        if language == "yaml":
            script.append(f"import betagrid; betagrid.run({path.name!r})")
        elif language == "sh":
            script.append(f"import subprocess; subprocess.run(['bash', '-ec', {text!r}], check=True)")
        elif language == "python" and not name:
            script.append(text)
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(script)], cwd=folder, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if page.name != "contributing.md"], ids=lambda page: page.name)
def test_the_snippets_run(page, service, tmp_path):
    run_page(page, tmp_path, environment(service.home))


def test_the_plug_in_of_the_docs_installs_and_gives_its_closed_form(tmp_path):
    page, site = ROOT / "docs" / "contributing.md", tmp_path / "site"
    for name, _, text in BLOCK.findall(page.read_text()):
        if name:
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
    with (tmp_path / "footing" / "footing.py").open("a") as model:
        model.write("\n" + textwrap.indent((tmp_path / "face.py").read_text(), "    "))
    uv = need(next(ROOT.glob(".tools/bin/uv"), None), "uv, which make fetches")
    options = ["--python", sys.executable, "--target", site, "--no-deps", "--no-build-isolation", "--offline"]
    subprocess.run([uv, "pip", "install", *options, tmp_path / "footing"], check=True)
    printed = run_page(page, tmp_path, environment(tmp_path / "home", PYTHONPATH=site))
    capacity = 6.168 * 2**2 * 80
    assert float(printed.split()[-1]) == pytest.approx(
        (capacity - 1000) / ((0.15 * capacity) ** 2 + 100**2) ** 0.5, abs=1e-3
    )
    with installed(str(site)):
        drawn = charts.chart(compute({"model": "footing"}), "capacity").figure.data[0].y
        assert drawn == pytest.approx([capacity]) and max(charts.drawing({"model": "footing"}).data[0].x) == 2


@pytest.mark.parametrize(("page", "name", "content"), list(blocks()), ids=lambda value: value[:20])
def test_generated_tables_are_current(page, name, content):
    text = (ROOT / "docs" / page).read_text()
    assert with_block(text, name, content) == text, "run: make docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert [link for link in re.findall(r"\]\(([^)#]+)", page.read_text()) if not (page.parent / link).exists()] == []


def test_every_limit_is_stated():
    text = (ROOT / "docs" / "limits.md").read_text()
    values = {name: value for name, value in vars(limits).items() if name.isupper()}
    forms = {name: (f"{value:,}", f"{value / 1e6:g} MB", f"{value / 1e9:g} GB") for name, value in values.items()}
    assert [name for name in values if not any(f" {form} " in text for form in forms[name])] == []


def public_callables():
    for module in (betagrid, charts):
        for name in module.__all__:
            if inspect.isfunction(thing := getattr(module, name)) or name in BUILT_BY_USERS:
                yield name, thing
            for member, value in vars(thing).items() if inspect.isclass(thing) else ():
                if inspect.isfunction(value) and not member.startswith("_"):
                    yield f"{name}.{member}", value


def test_help_explains_every_parameter_of_the_public_api():
    unexplained = [
        f"{name}({parameter})"
        for name, thing in public_callables()
        for parameter in inspect.signature(thing).parameters
        if parameter != "self" and not re.search(rf"(?m)`{parameter}`|^    {parameter}: ", inspect.getdoc(thing) or "")
    ]
    assert len(list(public_callables())) > 50 and unexplained == []
