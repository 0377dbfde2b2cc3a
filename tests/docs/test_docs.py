"""The manual's snippets run, page by page in an empty folder, and its tables, links and limits are current."""

import inspect
import re
import subprocess
import sys
import textwrap

import pytest

import betagrid
from betagrid import charts, limits
from betagrid_ui.manual import page_html
from tests.bare import compute
from tests.docs import notebook
from tests.docs.generated import BUILT_BY_USERS, blocks, with_block
from tests.docs.snippets import PAGES, ROOT, blocks_of, run_page, save_files
from tests.needs import need
from tests.plugins.installing import installed
from tests.service import environment

_WITH_SNIPPETS = [
    page
    for page in PAGES
    if any(block.runs for block in blocks_of(page)) and not page.name.startswith(("contributing", "example-"))
]


@pytest.mark.parametrize("page", _WITH_SNIPPETS, ids=lambda page: page.name)
def test_the_snippets_run(page, service, tmp_path):
    run_page(page, tmp_path, environment(service.home))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("```text\nno snippet\n```", "nothing to run"),
        ("```sh\nfalse\ntrue\n```", "exit status 1"),
        ("```python\nprint('β is 3.5.')\n```\n<!-- prints -->\n```text\nβ is 3.8.\n```", "but it printed"),
    ],
)
def test_a_page_fails_that_runs_nothing_or_not_as_it_shows(text, message, tmp_path):
    (page := tmp_path / "page.md").write_text(text)
    with pytest.raises(AssertionError, match=message):
        run_page(page, tmp_path, environment(tmp_path))


def test_the_plug_in_of_the_docs_installs_and_gives_its_closed_form(tmp_path):
    page, site = ROOT / "docs" / "contributing.md", tmp_path / "site"
    save_files(page, tmp_path)
    with (tmp_path / "footing" / "footing.py").open("a") as model:
        model.write("\n" + textwrap.indent((tmp_path / "face.py").read_text(), "    "))
    uv = need(next(ROOT.glob(".tools/bin/uv"), None), "uv, which make fetches")
    options = ["--python", sys.executable, "--target", site, "--no-deps", "--no-build-isolation", "--offline"]
    subprocess.run([uv, "pip", "install", *options, tmp_path / "footing"], check=True)
    printed = run_page(page, tmp_path, environment(tmp_path / "home", PYTHONPATH=site))
    capacity = 6.168 * 2**2 * 80
    exact = (capacity - 1000) / ((0.15 * capacity) ** 2 + 100**2) ** 0.5
    assert float(printed.split()[-1]) == pytest.approx(exact, abs=0.03)  # the 95 % interval of method auto
    with installed(str(site)):
        study = {"model": "footing", "random": {"strength": {"cov": 0.15}, "load": {"std": 100}}, "analysis": "form"}
        assert compute(study)["beta"].item() == pytest.approx(exact, abs=1e-3)
        drawn = charts.chart(compute({"model": "footing"}), "capacity").figure.data[0].y
        assert drawn == pytest.approx([capacity]) and max(charts.drawing({"model": "footing"}).data[0].x) == 2


@pytest.mark.parametrize(("page", "name", "content"), list(blocks()), ids=lambda value: value[:20])
def test_generated_tables_are_current(page, name, content):
    text = (ROOT / "docs" / page).read_text()
    assert with_block(text, name, content) == text, "run: make docs"


def test_the_notebook_is_current():
    assert notebook.PATH.read_text() == notebook.text(), "run: make docs"


def leads_somewhere(link, page):
    file, _, anchor = link.partition("#")
    target = page.parent / file if file else page
    return target.is_file() and (not anchor or f'id="{anchor}"' in page_html(target.read_text()))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_leads_here(page):
    assert [link for link in re.findall(r"\]\(([^)]+)", page.read_text()) if not leads_somewhere(link, page)] == []
    assert page.name == "README.md" or f"](docs/{page.name})" in PAGES[0].read_text().partition("## The manual")[2]


def test_the_pages_links_into_the_manual_lead_somewhere():
    source = "".join(path.read_text() for path in (ROOT / "ui").rglob("*.py"))
    links = re.findall(r': "([\w./-]+\.md(?:#[\w-]+)?)"', source)
    assert len(links) > 20 and [link for link in links if not leads_somewhere(link, PAGES[1])] == []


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
