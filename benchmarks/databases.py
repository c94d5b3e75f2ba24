"""Live databases exported, restored and browsed: memory must not depend on their size."""

import os
import subprocess
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from itertools import islice, pairwise
from pathlib import Path

from daitss_formats.viewers.databases import SiardViewer

from daitss.model import Format, IngestLevel, Status, Verdict
from daitss.workflows.viewing.table_csv import as_csv
from daitss.workflows.viewing.tables import Filter, Tables
from tests.support import database_servers

from .archives import DAITSS, Row

ROWS, LARGE_MEGABYTES = 1_000_000, 400
_TABLES = """
CREATE TABLE loan (id int PRIMARY KEY, title varchar(80), due {moment}, fine decimal(6,2), stamp {binary});
CREATE TABLE film (id int PRIMARY KEY, reel {binary});
"""
_POSTGRESQL = f"""{_TABLES.format(moment="timestamp", binary="bytea")}
INSERT INTO loan SELECT n, 'Title ' || md5(n::text), to_timestamp(n * 600), n % 900 / 100.0,
    decode(md5('s' || n), 'hex') FROM generate_series(1, {ROWS}) n;
INSERT INTO film VALUES (1, convert_to(repeat('0123456789', {LARGE_MEGABYTES * 100_000}), 'UTF8'))
"""
_MARIADB = f"""{_TABLES.format(moment="datetime", binary="longblob")}
INSERT INTO loan SELECT seq, concat('Title ', md5(seq)), from_unixtime(seq * 600), seq % 900 / 100,
    unhex(md5(concat('s', seq))) FROM seq_1_to_{ROWS};
INSERT INTO film VALUES (1, repeat('0123456789', {LARGE_MEGABYTES * 100_000}))
"""
_WORKLOAD = f"{ROWS:,} rows and a value of {LARGE_MEGABYTES} MB"


def _measured(*arguments: object) -> str:
    start = time.perf_counter()
    command = subprocess.Popen([DAITSS, "database", *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(command.pid, 0)
    if status:
        raise RuntimeError(f"database {arguments[0]} failed")
    return f"{time.perf_counter() - start:.0f} s, in {usage.ru_maxrss * 1024 / 1e6:.0f} MB"


def _browsing(path: Path, folder: Path) -> str:
    times = [time.perf_counter()]
    made = SiardViewer(Verdict(Format("SIARD"), Status.VALID, max(IngestLevel)), 3600).make(
        path, folder, range(1)
    )
    times.append(time.perf_counter())
    with closing(Tables(made.files[0])) as copy:
        loans = copy.tables[1]
        for work in (
            islice(copy.rows(loans, Filter(), ROWS - 50), 50),
            copy.rows(loans, Filter.of("absent")),
            as_csv(copy, loans, copy.rows(loans, Filter())),
        ):
            deque(work, 0)
            times.append(time.perf_counter())
    making, page, search, saving = (end - start for start, end in pairwise(times))
    return f"copy {making:.0f} s; last page {page * 1000:.0f} ms; search {search:.1f} s; CSV {saving:.0f} s"


def run(scratch: Path) -> Iterator[Row]:
    sip = scratch / "postgresql"
    with database_servers.postgres() as server:
        measured = _measured("export", server.url(server.create(_POSTGRESQL)), "--out", sip)
        yield f"PostgreSQL exported and proved, {_WORKLOAD}", measured, "300 MB"
        measured = _measured("restore", sip, server.url(server.create()))
        yield "The same, restored into PostgreSQL and checked", measured, "300 MB"
    yield "The same, browsed", _browsing(next(sip.glob("*.siard")), scratch), "none"
    with database_servers.mariadb() as server:
        measured = _measured("export", server.url(server.create(_MARIADB)), "--out", scratch / "mariadb")
        yield f"MariaDB exported and proved, {_WORKLOAD}", measured, "300 MB"
