"""Runs all the examples of an installed Betagrid from outside the checkout, with the worked ones and the notebook.

Run it with that installation's Python, which also needs nbclient, ipykernel and OpenSeesPy.
"""

import os
import runpy
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import nbclient
import nbformat

import betagrid
import betagrid_ui

assert "site-packages" in betagrid.__file__, "this is the checkout, not an installation"
run_page = runpy.run_path(str(Path(__file__).resolve().parents[1] / "docs" / "snippets.py"))["run_page"]
DOCS = Path(betagrid_ui.__file__).with_name("manual_files") / "docs"
COMMAND = Path(sys.executable).with_name("betagrid")


def studies():
    submitted = {name: betagrid.submit(betagrid.example(name)) for name in betagrid.example_names()}
    subprocess.run([COMMAND, "solver", "example", "solver"], check=True, stdout=subprocess.DEVNULL)
    submitted["opensees"] = betagrid.submit("solver/study.yaml")
    for name, study in submitted.items():
        result = study.wait(3600)
        assert (result["status"] == "ok").any() and betagrid.conclusion(result), name
    return len(submitted)


def worked_examples():
    pages = sorted(DOCS.glob("example-*.md"))
    for page in pages:
        Path(page.stem).mkdir()
        run_page(page, Path(page.stem), dict(os.environ))
    return len(pages)


def notebook():
    cells = nbclient.execute(nbformat.read(DOCS / "example-pile.ipynb", 4)).cells
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", ())]
    assert sum("application/vnd.plotly.v1+json" in data for data in shown) == 3 and Path("pile.html").exists()


with tempfile.TemporaryDirectory() as folder, chdir(folder):
    os.environ |= {"BETAGRID_HOME": f"{folder}/home", "PATH": f"{COMMAND.parent}{os.pathsep}{os.environ['PATH']}"}
    with subprocess.Popen([COMMAND, "up", "--no-page"], stdout=subprocess.PIPE, text=True) as service:
        try:
            assert any("is up" in line for line in service.stdout), "the service did not start"
            counts = studies(), worked_examples()
            notebook()
        finally:
            service.terminate()
print(f"Betagrid {betagrid.__version__} on Python {sys.version.split()[0]} ran", end=" ")
print(f"{counts[0]} studies, {counts[1]} worked examples and the notebook.")
