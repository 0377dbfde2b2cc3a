"""Injects seeded faults into campaigns on PostgreSQL, and compares their results with undisturbed ones.

Three misconfigured workers stand by throughout, and studies in rounds and of a licensed solver run beside the
campaign. Each kind of fault first comes alone, again and again, since one that restarts everything would heal what
another leaves.
"""

import argparse
import random
import signal
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import pytest

import betagrid
from tests.bare import compute
from tests.faults import campaign as faults
from tests.faults.campaign import QUICK_RECOVERY, advance, assert_same_bits, campaign, client_of, narrowing
from tests.servers import Postgres, Redis
from tests.service import Service, until
from tests.solvers.samples import BEAM, script

_SHARDS_A_FAULT, _SHARDS_TO_A_MERGE = 30, 110
_SAG = "return load * length**3 / (3 * modulus * 1e-4)"
_LICENSED = BEAM | {"limit_states": {"g": "0.012 - sag"}, "analysis": {"method": "monte_carlo", "samples": 100}}


@cache
def _with_a_licence(call_seconds):
    """The time of the trial call sets the split into shards, which the digits of quantiles follow."""
    return compute(_LICENSED, script(_SAG), call_seconds)


class Soak:
    def __init__(self, stack, seed):
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.database, self.broker = stack.enter_context(Postgres()), stack.enter_context(Redis())
        env = QUICK_RECOVERY | {
            "BETAGRID_DATABASE_URL": self.database.new_database(),
            "BETAGRID_BROKER_URL": self.broker.url,
            "BETAGRID_RESULTS": folder / "head" / "studies",
            "BETAGRID_SOLVER_PATHS": folder / "licences",
        }
        self.licence = folder / "licences" / "back at"
        self.licence.parent.mkdir()
        self.licence.write_text("0")
        self.service = stack.enter_context(Service(folder / "head", env=env))
        mistakes = {
            "no plug-in": {"PYTHONPATH": ""},
            "no share": {"BETAGRID_RESULTS": folder / "unmounted"},
            "another broker": {"BETAGRID_BROKER_URL": self.broker.url.removesuffix("0") + "1"},
        }
        self.strays = [
            stack.enter_context(Service(folder / name, "worker", "--workers", 1, env=env | mistake))
            for name, mistake in mistakes.items()
        ]
        self.chance, self.client, self.in_rounds = random.Random(seed), client_of(self.service), 0
        self.narrowed = self.client.submit(narrowing(pause=0)).wait().load()
        self.solver = script(f"""
            if time.time() < float(open({str(self.licence)!r}).read()):
                raise RuntimeError("no licence")
            time.sleep(0.02)
            {_SAG}
        """)
        self.licensed = []
        self.finished, self.pauses = self.client.submit(campaign(2, pause=0)), 0
        self.before_the_flips = self.finished.wait().load()
        self.kinds = [
            *(kind for kind in faults.FAULTS if kind is not faults.kill_the_broker_with_its_data),
            faults.damage_a_merged_file, self.restart_the_broker_without_its_data, self.restart_the_database,
            self.kill_a_misconfigured_worker, self.kill_the_reaper, self.stop_the_service_twice_at_once,
            self.stop_the_database_for_long, self.step_the_clock, self.flip_a_bit_of_a_result,
            self.take_the_licence_away,
        ]  # fmt: skip

    def restart_the_database(self, service, study):
        self.database.stop()
        self.database.start()

    def stop_the_database_for_long(self, service, study):
        """For two leases, or for longer than the minute that a process waits."""
        self.database.stop()
        time.sleep(self.chance.choice([2 * faults.LEASE] * 4 + [70]))
        self.database.start()

    def step_the_clock(self, service, study):
        faults.step_the_clock(study, self.chance.choice([3600, -3600]))

    def flip_a_bit_of_a_result(self, service, study):
        assert_same_bits(self.finished.wait(), self.before_the_flips)
        store = self.finished._backend.stored_result(self.finished.id)
        folder = service.home / "studies" / self.finished.id / f"result.{store.id.attempt}.zarr"
        faults.flip_a_bit(folder / self.chance.choice(sorted(store.sizes)))
        with pytest.raises(betagrid.BetagridError, match="damaged"):
            self.finished.result().load()
        self.finished.retry()

    def take_the_licence_away(self, service, study):
        """For a moment, or for long enough to pause a study that is past its trial call."""
        self._resume_licensed()
        if time.time() > float(self.licence.read_text()):
            if not self.licensed or self.licensed[-1].status().state != "running":
                self.licensed.append(self.client.submit(_LICENSED | {"name": str(time.time())}, files=self.solver))
            until(lambda: self.licensed[-1].status().total, 120, "the trial call")
            (new := self.licence.with_suffix(".new")).write_text(str(time.time() + self.chance.choice([1, 5, 5, 45])))
            new.replace(self.licence)

    def _resume_licensed(self, *_):
        for study in self.licensed:
            if study.status().state == "paused" and time.time() > float(self.licence.read_text()):
                study.resume()
                self.pauses += 1

    def restart_the_broker_without_its_data(self, service, study):
        self.broker.stop()
        self.broker.start()

    def kill_a_misconfigured_worker(self, service, study):
        faults.kill_the_worker(self.chance.choice(self.strays), study)

    def kill_the_reaper(self, service, study):
        service.part("betagrid_workers.reaper").kill()

    def stop_the_service_twice_at_once(self, service, study):
        for _ in range(2):
            service.process.send_signal(signal.SIGTERM)
        service.process.wait(30)
        service.start()

    def survive(self, chosen):
        shards = _SHARDS_TO_A_MERGE + _SHARDS_A_FAULT * len(chosen)
        undisturbed = self.client.submit(campaign(shards, pause=0)).wait().load()
        study, beside = self.client.submit(campaign(shards, pause=0.1) | {"name": str(time.time())}), None
        advance(study, _SHARDS_TO_A_MERGE)
        for number, fault in enumerate(chosen, 1):
            advance(study, self.chance.randint(6, 12))
            if beside is None or beside.status().state != "running":
                self._check(beside)
                beside = self.client.submit(narrowing(pause=0.1) | {"name": f"beside {study.id} {number}"})
            time.sleep(self.chance.uniform(0, 0.1))
            status = study.status()
            assert status.state == "running" and status.done < status.total, "the campaign ended before the faults did"
            print(f"{number}: {fault.__name__.replace('_', ' ')}, at shard {status.done}", flush=True)
            fault(self.service, study)
        self._check(beside)
        assert_same_bits(study.wait(), undisturbed)
        assert_same_bits(self.finished.wait(), self.before_the_flips)
        for licensed in self.licensed:
            result = licensed.wait(on_progress=self._resume_licensed)
            assert_same_bits(result, _with_a_licence(self.client._backend._source(licensed.id).call_seconds))
        return shards

    def _check(self, in_rounds):
        if in_rounds is not None:
            assert_same_bits(in_rounds.wait(), self.narrowed)
            self.in_rounds += 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=300)
    parser.add_argument("--alone", type=int, default=5, help="how often each kind comes alone")
    parser.add_argument("--seed", type=int, default=1)
    options, began = parser.parse_args(), time.monotonic()
    with faults.plugin_installed(), ExitStack() as stack:
        soak = Soak(stack, options.seed)
        for kind in soak.kinds if options.alone else ():
            soak.survive([kind] * options.alone)
        mixed, before = soak.chance.choices(soak.kinds, k=options.faults), soak.in_rounds
        shards = soak.survive(mixed)
    print(f"{len(soak.licensed)} studies of the licensed solver, with {soak.pauses} pauses")
    print(dict(Counter(fault.__name__ for fault in mixed)))
    print(
        f"{len(soak.kinds)} kinds {options.alone} times alone, then {len(mixed)} faults in {shards} shards and "
        f"{soak.in_rounds - before} studies in rounds, {time.monotonic() - began:.0f} s: the same results, bit for bit"
    )


if __name__ == "__main__":
    main()
