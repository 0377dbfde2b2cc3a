"""Injects seeded faults into one long campaign on PostgreSQL, and compares its result with an undisturbed one."""

import argparse
import random
import tempfile
import time
from collections import Counter
from pathlib import Path

from tests.faults.campaign import (
    FAULTS,
    QUICK_RECOVERY,
    advance,
    assert_same_bits,
    campaign,
    client_of,
    plugin_installed,
)
from tests.servers import Postgres
from tests.service import Service


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    chance, injected, began, shards = random.Random(options.seed), Counter(), time.monotonic(), 30 * options.faults
    with tempfile.TemporaryDirectory() as scratch, Postgres() as database, plugin_installed():

        def restart_the_database(service, study):
            database.stop()
            database.start()

        with Service(Path(scratch), env=QUICK_RECOVERY | {"BETAGRID_DATABASE_URL": database.new_database()}) as service:
            client = client_of(service)
            undisturbed = client.submit(campaign(shards, pause=0)).wait().load()
            study = client.submit(campaign(shards, pause=0.1))
            for number in range(options.faults):
                advance(study, chance.randint(6, 12))
                time.sleep(chance.uniform(0, 0.1))
                fault, status = chance.choice([*FAULTS, restart_the_database]), study.status()
                assert status.state == "running" and status.done < status.total, (
                    "the campaign ended before the faults did"
                )
                print(f"{number + 1}: {fault.__name__.replace('_', ' ')}, at shard {status.done}", flush=True)
                fault(service, study)
                injected[fault.__name__] += 1
            assert_same_bits(study.wait(), undisturbed)
    print(dict(injected))
    print(f"{injected.total()} faults, {shards} shards, {time.monotonic() - began:.0f} s: the same result, bit for bit")


if __name__ == "__main__":
    main()
