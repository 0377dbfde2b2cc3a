"""Records what this version stores and makes public, for later versions to be held to. Run it once for each release."""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import betagrid
from tests.releases.surface import surface
from tests.service import Service, command, until
from tests.solvers.samples import BEAM, CANTILEVER
from tests.verification.decisions import SOLUTIONS

PASSWORD = "the fixture's own phrase"
CAMPAIGN = {
    "name": "half finished",
    "model": "bridge",
    "inputs": {"layout": "harp", "theory": "linear"},
    "random": {"live_uniform": {"cov": 0.3}, "steel_strength": {"distribution": "lognormal", "cov": 0.1}},
    "keep": ["midspan_deflection", "cable_tension"],
    "analysis": {"method": "monte_carlo", "samples": 1_500_000},
}
SITE = {
    "name": "finished",
    "model": "micropile",
    "inputs": {"load": 200},
    "ground": {"file": "site.csv"},
    "keep": ["settlement"],
}
SITE_FILES = {"site.csv": b"depth_m,spt_n\n2,16\n7,24\n12,33\n"}

# The points of these two sweeps share shards, though they differ in their number of variables or of members.
_FORMULA = {
    "model": "formula",
    "random": {"r": {"distribution": "lognormal", "mean": 5, "cov": 0.2}, "s": {"mean": 2, "std": 0.5}},
    "outputs": {"ratio": "s / r"},
    "limit_states": {"yielding": "r - s", "sway": "3.6 - s - 0.02 * r"},
    "sweep": {"random.r.cov": [0, 0.2]},
}
_BRIDGES = {
    "model": "bridge",
    "random": CAMPAIGN["random"],
    "keep": ["midspan_deflection", "cable_tension"],
    "sweep": {"stays_per_side": [2, 3]},
}
EXTENDED = {
    "auto": (_FORMULA | {"analysis": {"method": "auto", "target_cov": 0.003}}, {"target_cov": 0.002}),
    "monte_carlo": (_BRIDGES | {"analysis": {"method": "monte_carlo", "samples": 3000}}, {"samples": 20_000}),
    "sobol": (_FORMULA | {"analysis": {"method": "sobol", "samples": 8192}}, {"samples": 20_480}),
    "morris": (_FORMULA | {"analysis": {"method": "morris", "samples": 50}}, {"samples": 300}),
}
"""Studies that are stored finished, each with how it is extended afterwards."""
PAUSED = {
    "auto in a later round": _BRIDGES | {"sweep": {}, "check": ["tower"], "analysis": {"target_cov": 0.0012}},
    "several methods": _BRIDGES | {"sweep": {"analysis": ["deterministic", "form", "perturbation", "monte_carlo"]}},
}
"""Studies that are stored with some of their shards done."""
PROOF_LOAD = SOLUTIONS["proof load, with `observed`"]
BY_A_SURROGATE = BEAM | {"solver": "beam", "analysis": {"method": "auto", "surrogate": {"evaluations": 32}}}


def _forget_the_host(ledger):
    ledger.execute("UPDATE shards SET worker = NULL")


def _copy_home(home, copy):
    shutil.copytree(home / "studies", copy / "studies")
    with closing(sqlite3.connect(home / "ledger.sqlite", isolation_level=None)) as ledger:
        _forget_the_host(ledger)
        ledger.execute("VACUUM INTO ?", [str(copy / "ledger.sqlite")])


def record(folder):
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch) / "home"
        client = betagrid.Client(home, user="engineer")
        client.add_user("engineer", PASSWORD)
        with Service(home, workers=1):
            finished = client.submit(SITE, files=SITE_FILES)
            extended = client.submit(
                betagrid.parse_study(betagrid.example("formula-beam")) | {"name": "extended", "sweep": {"span": [7]}}
            )
            finished.wait(), extended.wait()
            campaign = client.submit(CAMPAIGN)
            until(lambda: campaign.status().done, 120)
        extended.extend(target_cov=0.02)
        assert 0 < campaign.status().done < campaign.status().total
        kept = Path(scratch) / "kept"
        _copy_home(home, kept / "home")
        with Service(home):
            for study in (finished, extended, campaign):
                study.wait()
                study.export(kept / f"{study.status().name}.nc")
        folder.mkdir(exist_ok=True)
        shutil.make_archive(folder / "stored", "zip", kept)
    (folder / "surface.txt").write_text("\n".join(sorted(surface())) + "\n")


def record_methods(folder):
    """A home with every kind of method's shards, and the results that this version goes on to make of them."""
    with tempfile.TemporaryDirectory() as scratch:
        home, kept = Path(scratch) / "home", Path(scratch) / "kept"
        client, studies = betagrid.Client(home, user="engineer"), {}
        with Service(home, workers=1):
            for name, (document, _) in EXTENDED.items():
                studies[name] = client.submit(document | {"name": name})
                studies[name].wait()
            for name, document in PAUSED.items():
                study = studies[name] = client.submit(document | {"name": name})
                until(lambda study=study: study.status().done >= 2, 120)
                study.pause()
                until(lambda: not client.overview().workers[0].busy)
                assert study.status().done < study.status().total
        _copy_home(home, kept / "home")
        for name, study in studies.items():
            study.export(kept / f"{name} before.nc", partial=True)
        with Service(home):
            for name, study in studies.items():
                if name in EXTENDED:
                    study.extend(**EXTENDED[name][1])
                else:
                    study.resume()
                study.wait()
                study.export(kept / f"{name} after.nc")
        shutil.make_archive(folder / "methods", "zip", kept)


def record_backup(folder):
    """Of a team's service: a token, a registered solver with its calls, a frame, and a solve that is under way."""
    with tempfile.TemporaryDirectory() as scratch:
        home, kept = Path(scratch) / "home", Path(scratch) / "kept"
        client = betagrid.Client(home, user="engineer")
        client.add_user("engineer", PASSWORD)
        client.add_solver("beam", BEAM, files={"beam.py": CANTILEVER})
        kept.mkdir()
        (kept / "token.txt").write_text(client.add_token("engineer"))
        frame = betagrid.parse_study(betagrid.example("frame-portal"))
        with Service(home, workers=1):
            for name, document in {"surrogate": BY_A_SURROGATE, "frame": frame}.items():
                (study := client.submit(document | {"name": name})).wait()
                study.export(kept / f"{name}.nc")
            study = client.submit(PROOF_LOAD.study(1) | {"name": "solve"})
            study.wait()
        study.extend(target_cov=0.01)
        study.pause()
        assert study.status().state == "paused" and study.status().done
        assert command(home, "backup", kept / "backup").returncode == 0
        with closing(sqlite3.connect(kept / "backup" / "ledger.sqlite", isolation_level=None)) as ledger:
            _forget_the_host(ledger)
            ledger.execute("VACUUM")
        shutil.make_archive(folder / "backup", "zip", kept)


if __name__ == "__main__":
    release = Path(__file__).with_name(betagrid.__version__)
    record(release)
    record_methods(release)
    record_backup(release)
