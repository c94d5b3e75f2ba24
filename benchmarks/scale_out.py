"""One large package on one worker node and on two, with Postgres, Redis and clamd over TCP."""

from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

from daitss.access import accounts, deposits
from daitss.workflows import disk
from tests.daemon.cluster import Cluster, running_cluster

from . import workloads
from .archives import Row

FILES = 3000
_WARMING_FILES = 300


def _seconds(cluster: Cluster, package: Path) -> float:
    """From the deposit to the report."""
    ieid = deposits.deposit(cluster.door, package.name, lambda into: disk.move(package, into / package.name))
    start = perf_counter()
    [result] = deposits.results(cluster.door, [ieid], lambda: None)
    if result.outcome != "archived":
        raise RuntimeError(f"The package was not archived: {result}")
    return perf_counter() - start


def run(scratch: Path) -> Iterator[Row]:
    seconds = []
    with running_cluster(scratch, {"workers": {"processes": 1}}) as cluster:
        accounts.add_account(cluster.door, "ACT", ["PRJ"], [])
        cluster.scheduler()
        for name in ("one", "two"):
            cluster.wait_for(name, cluster.node(name, "worker"), "The worker is ready")
            _seconds(cluster, workloads.sip(scratch / f"warming-{name}", workloads.mixed(_WARMING_FILES)))
            seconds.append(
                _seconds(cluster, workloads.sip(scratch / f"large-{name}", workloads.mixed(FILES)))
            )
    one, two = seconds
    yield (
        f"{FILES:,} mixed files in one package, on nodes of one process each",
        f"one node {one:.1f} s, two nodes {two:.1f} s: {one / two:.2f}× as fast",
        "faster on two",
    )
