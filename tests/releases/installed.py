"""Checks an installed Betagrid from outside the checkout: an example of every model, the command, the API and the page.

Run it with that installation's Python. It needs nothing but Betagrid.
"""

import os
import socket
import subprocess
import sys
import tempfile
from http.client import HTTPConnection
from pathlib import Path

from streamlit.testing.v1 import AppTest

import betagrid
import betagrid_ui

assert "site-packages" in betagrid.__file__, "this is the checkout, not an installation"
with tempfile.TemporaryDirectory() as home:
    os.chdir(home)
    os.environ["BETAGRID_HOME"] = home
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    service = subprocess.Popen(
        [Path(sys.executable).with_name("betagrid"), "up", "--port", str(port)], stdout=subprocess.PIPE, text=True
    )
    try:
        assert any("is up" in line for line in service.stdout), "the service did not start"
        for name in ("bridge-statics", "frame-portal", "pile-test-site", "sand-paper-conditions", "formula-beam"):
            study = betagrid.submit(betagrid.example(name))
            assert (study.wait(240)["status"] == "ok").any(), name
        remote = betagrid.Client(url=f"http://127.0.0.1:{port}")
        for ending in ("html", "nc", "zarr", "csv", "xlsx"):
            remote.study(study.id).export(f"result.{ending}")
        remote.check({"model": "bridge", "inputs": {"live_uniform": "2 tonf/m"}})
        for words in (["--help"], ["run", "--help"], ["status"], ["backup", f"{home}/backup"]):
            subprocess.run([service.args[0], *words], check=True, stdout=subprocess.DEVNULL)
        for path in ("/", "/manual/", "/manual/docs/pictures/answer.png"):
            page = HTTPConnection("127.0.0.1", port)
            page.request("GET", path)
            assert page.getresponse().status == 200, path
        script = AppTest.from_file(str(Path(betagrid_ui.__file__).with_name("app.py")), default_timeout=60)
        script.query_params["study"] = study.id
        assert not script.run().exception and script.get("plotly_chart"), "the page shows no chart"
    finally:
        service.terminate()
        service.wait()
    # Nothing listens there now. Getting as far as that shows that the driver takes our options.
    os.environ["BETAGRID_DATABASE_URL"] = f"postgresql://nobody@127.0.0.1:{port}/none?sslmode=require"
    refused = subprocess.run([service.args[0], "status"], capture_output=True, text=True)
    assert "cannot be used" in refused.stderr, refused.stderr
print(f"Betagrid {betagrid.__version__} works on Python {sys.version.split()[0]}.")
