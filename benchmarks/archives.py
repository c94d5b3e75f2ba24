"""What benchmarks share: a running archive, timed commands, peak memory and a synthetic catalog."""

import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psutil
from sqlalchemy import create_engine, text

from daitss.archive import Archive
from daitss.catalog.planning import format_counts
from daitss.catalog.search import entries
from daitss.config.addresses import database_url
from daitss.config.settings import load
from daitss.daemon.control import pids

DAITSS = Path(sys.executable).with_name("daitss")
Row = tuple[str, str, str]


def timed(*command: object) -> float:
    """The seconds that a whole command takes. It must succeed."""
    start = time.perf_counter()
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command} failed: {done.stdout[-2000:]}{done.stderr[-2000:]}")
    return time.perf_counter() - start


def daitss(archive: Archive, *arguments: object) -> float:
    return timed(DAITSS, "--home", archive.home.root, *arguments)


@contextmanager
def running_archive(folder: Path) -> Iterator[Archive]:
    """An archive that is up, with default settings, two copies, and the account ACT with project PRJ."""
    home = ("--home", folder / "home")
    timed(DAITSS, *home, "init")
    try:
        timed(DAITSS, *home, "up", "--detach", "--port", "0")
        timed(DAITSS, *home, "account", "add", "ACT", "--project", "PRJ")
        with closing(Archive(load(folder / "home"))) as archive:
            yield archive
    finally:
        timed(DAITSS, *home, "down")


class PeakMemory:
    """The most that any one process of the archive, or any command, held during the block."""

    def __init__(self, archive: Archive) -> None:
        self.megabytes, self.process = 0.0, ""
        self._home, self._ended = archive.home, threading.Event()
        self._thread = threading.Thread(target=self._watch)

    def __enter__(self) -> "PeakMemory":
        self._thread.start()
        return self

    def __exit__(self, *raised: object) -> None:
        self._ended.set()
        self._thread.join()

    def _watch(self) -> None:
        while not self._ended.wait(0.5):
            for pid in (*pids(self._home), *(child.pid for child in psutil.Process().children())):
                # The kernel's own high-water mark, so that no spike between two looks is missed.
                with suppress(OSError, IndexError, psutil.Error):
                    peak = (
                        int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])
                        * 1024
                        / 1e6
                    )
                    if peak > self.megabytes:
                        self.megabytes, self.process = peak, " ".join(psutil.Process(pid).cmdline())


_FILL = """
INSERT INTO accounts (code, projects) SELECT 'LIB' || n, '{PRJ}' FROM generate_series(0, 9) n;
INSERT INTO packages (ieid, uri, name, account, project, state, title, fields, time, modified, version,
                      content_sha256, ingest_level, file_count, bytes)
SELECT ieid, 'info:daitss/' || ieid, 'package-' || n, 'LIB' || n % 10, 'PRJ', 'archived',
       (ARRAY['Maps', 'Letters', 'Photographs', 'Minutes', 'Theses'])[1 + n % 5] || ' of county' || n % 67
           || ', box ' || n,
       jsonb_build_array(jsonb_build_array('creator', 'Society number' || n % 1000)),
       now() - n * interval '10 minutes', now(), 1, md5(n::text), 4, :each, :each * 2000000::bigint
FROM generate_series(1, :packages) n,
     LATERAL (SELECT 'E' || lpad(n::text, 8, '0') || '_SYNTHE' AS ieid) named;
INSERT INTO files (ieid, position, id, path, role, size, sha256, md5, puid, format, format_version, mime,
                   validator, status, ingest_level, preservation_level, source, superseded, metadata,
                   bitstreams, details, modified)
SELECT ieid, n, n, 'page-' || n || '.' || lower(format.name), 'content', 2000000, md5(ieid) || md5(n::text),
       md5(ieid), puid, format.name, '', mime, format.name, 'valid', 4, 'full', '', false, '{}',
       jsonb_build_array(jsonb_build_object('kind', 'image', 'width', 1000 + n)), '{}',
       packages.time - interval '20 years'
FROM packages, generate_series(0, :each - 1) n, LATERAL (
    SELECT puid, name, mime FROM (VALUES
        (0, 'fmt/353', 'TIFF', 'image/tiff'), (1, 'fmt/43', 'JPEG', 'image/jpeg'),
        (2, 'fmt/18', 'PDF', 'application/pdf'), (3, 'fmt/101', 'XML', 'text/xml'),
        (4, 'fmt/116', 'BMP', 'image/bmp')) formats (number, puid, name, mime)
    WHERE number = (n + length(packages.title)) % 5) format
WHERE ieid LIKE '%SYNTHE';
INSERT INTO events (ieid, id, position, type, outcome, time, detail, note, files, outputs, agents, measures,
                    stated_in)
SELECT ieid, 'ingestion', 0, 'ingestion', 'success', time, 'Ingest', '', '{}', '{}', '{}', '{}', ''
FROM packages WHERE ieid LIKE '%SYNTHE';
INSERT INTO copies (ieid, store, version, checked)
SELECT ieid, 'copy-' || n, 1, now() - random() * interval '30 days'
FROM packages, generate_series(1, 2) n WHERE ieid LIKE '%SYNTHE';
"""


def fill_catalog(archive: Archive, packages: int, files_each: int) -> None:
    """Catalogue packages E00000001_SYNTHE and on, for accounts LIB0 to LIB9. No store holds them."""
    with archive.transaction() as session:
        session.execute(text(_FILL), {"packages": packages, "each": files_each})
        format_counts.recount(session)
        entries.fill(session)
        # No store has their files, so there is no text to extract.
        session.execute(text("UPDATE search_states SET due = NULL"))
    while _describe_some(archive):
        pass
    vacuum(archive)


def _describe_some(archive: Archive) -> int:
    with archive.transaction() as session:
        return entries.describe_waiting(session)


def vacuum(archive: Archive) -> None:
    engine = create_engine(database_url(archive.config), isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.execute(text("VACUUM ANALYZE"))
    engine.dispose()
