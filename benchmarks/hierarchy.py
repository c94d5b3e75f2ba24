"""A finding aid of 20,000 components that holds 100,000 packages: importing, browsing and changing it."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path

import httpx
from sqlalchemy import text

from daitss.access.accounts import accounts
from daitss.access.actor import Actor, actor_for
from daitss.access.auth import sessions
from daitss.access.collections import arranging, finding_aids
from daitss.catalog.accounts import Person
from daitss.daemon.control import describe
from daitss.jobs.waiting import wait_for
from daitss.web.cookies import SESSION

from .archives import Row, fill_catalog, running_archive

SERIES, FILES_EACH, PACKAGES = 40, 500, 100_000
_ACCOUNT = "LIB0"
_PAGES = {
    "the top level": "/collections",
    "the fonds": "/collections/view?id=MS-1",
    "a series": "/collections/view?id=MS-1/c1",
    "the picker": "/collections/choices?q=folder+19",
    "the fonds' packages": "/packages?collection=MS-1",
    "the deposit form": "/deposit",
}


def _finding_aid(first: int) -> bytes:
    """With no ids, and the same titles in every series, so that a revision is as hard to match as can be."""
    files = "".join(
        f"<c><did><unittitle>Folder {number}</unittitle><unitdate>{1500 + number}</unitdate></did></c>"
        for number in range(first, FILES_EACH)
    )
    series = "".join(f"<c><did><unittitle>Series {n}</unittitle></did>{files}</c>" for n in range(SERIES))
    whole = "<did><unittitle>Papers</unittitle><unitid>MS-1</unitid></did>"
    return f"<ead><archdesc>{whole}<dsc>{series}</dsc></archdesc></ead>".encode()


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def run(scratch: Path) -> list[Row]:
    with running_archive(scratch) as archive:
        fill_catalog(archive, PACKAGES, 1)
        local = Actor(archive, Person("benchmark", True, {}), "command line")
        accounts.add_person(local, "operator@example.org", operator=True)

        def stored(job: int | None) -> None:
            [done] = wait_for(archive, [job or 0], lambda: None)
            assert done.state == "done", done.message

        def take(first: int) -> None:
            stored(finding_aids.import_finding_aid(local, [_finding_aid(first)], _ACCOUNT).job)

        def move() -> None:
            stored(arranging.move_collection(local, "MS-1/c1", _ACCOUNT, position=2).job)

        times = {"import and store": _seconds(lambda: take(1))}
        with archive.transaction() as session:
            placing = "account = :account, collection = 'MS-1/c' || (1 + abs(hashtext(ieid)) % 20000)"
            session.execute(
                text(f"UPDATE packages SET {placing} WHERE state = 'archived'; ANALYZE packages"),
                {"account": _ACCOUNT},
            )
        times["import a revision and store it"] = _seconds(lambda: take(0))
        times["move a series and store that"] = _seconds(move)
        times["export"] = _seconds(lambda: list(finding_aids.export_finding_aid(local, "MS-1")))
        rows = [(f"20,000 collections: {name}", f"{each:.1f} s", "") for name, each in times.items()]
        supervisor = describe(archive.home)
        assert supervisor and supervisor.url
        cookies = {SESSION: sessions.begin(actor_for(archive, "operator@example.org", "web"))}
        with httpx.Client(base_url=supervisor.url, cookies=cookies, timeout=120, trust_env=False) as client:

            def visit(path: str) -> float:
                return _seconds(lambda: client.get(path).raise_for_status())

            for name, path in _PAGES.items():
                median = statistics.median(visit(path) for _ in range(7))
                rows.append((f"20,000 collections: {name}", f"{1000 * median:.0f} ms", ""))
    return rows
