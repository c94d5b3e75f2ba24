"""Peak memory while one very large file is written, read back and fetched, through each backend.

moto holds a multipart upload in memory twice over, so S3 is played here by a server that keeps it on disk.
"""

import hashlib
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import tomlkit

SIZE = 5 * 10**9
TARGET = "under 300 MB"


def run(scratch: Path, size: int = SIZE) -> list[tuple[str, str, str]]:
    workload = f"one {size / 10**9:g} GB file through the"
    rows = [(f"{workload} filesystem backend", _measure(scratch, size, {}), TARGET)]
    with _s3_service(scratch) as settings:
        rows.append(
            (f"{workload} S3 backend, to a local stand-in", _measure(scratch, size, settings), TARGET)
        )
    return rows


def _measure(scratch: Path, size: int, store: dict[str, str]) -> str:
    """In a process of its own, so that the peak is that of the transfer alone."""
    with tempfile.TemporaryDirectory(dir=scratch) as home:
        Path(home, "daitss.toml").write_text(tomlkit.dumps({"stores": {"only": store}}))
        command = [sys.executable, __file__, home, str(size)]
        return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()


@contextmanager
def _s3_service(scratch: Path) -> Iterator[dict[str, str]]:
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        credentials = Path(folder, "credentials")
        credentials.write_text("[default]\naws_access_key_id = dummy\naws_secret_access_key = dummy\n")
        with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Bucket, Path(folder))) as server:
            threading.Thread(target=server.serve_forever).start()
            try:
                yield {
                    "backend": "s3",
                    "endpoint": f"http://127.0.0.1:{server.server_port}",
                    "bucket": "bench",
                    "credentials_file": str(credentials),
                }
            finally:
                server.shutdown()


class _Bucket(BaseHTTPRequestHandler):
    """As much of S3 as one write and one fetch need. Parts arrive in order, and are appended."""

    protocol_version = "HTTP/1.1"

    def __init__(self, folder: Path, *arguments: Any) -> None:
        self._folder = folder
        super().__init__(*arguments)

    def do_PUT(self) -> None:
        with self._file().open("ab" if "partNumber=" in self.path else "wb") as file:
            file.write(self._body())
        self._reply(200, b"")

    def do_POST(self) -> None:
        self._body()
        self._reply(200, b"<Result><UploadId>1</UploadId></Result>")

    def do_GET(self) -> None:
        if "list-type=" in self.path:
            self._reply(200, b"<ListBucketResult/>")
        elif self._file().exists():
            self._reply(200, b"", self._file().stat().st_size)
            with self._file().open("rb") as file:
                self.connection.sendfile(file)
        else:
            self._reply(404, b"<Error><Code>NoSuchKey</Code></Error>")

    def log_message(self, *arguments: Any) -> None:
        pass

    def _file(self) -> Path:
        return self._folder / hashlib.sha256(self.path.partition("?")[0].encode()).hexdigest()

    def _body(self) -> bytes:
        return self.rfile.read(int(self.headers.get("Content-Length", 0)))

    def _reply(self, status: int, body: bytes, more: int = 0) -> None:
        self.send_response(status)
        self.send_header("ETag", '"1"')
        self.send_header("Content-Length", str(len(body) + more))
        self.end_headers()
        self.wfile.write(body)


def _transfer(home: Path, size: int) -> None:
    from daitss.config.settings import load
    from daitss.storage import Entry, Stores, Version

    source = home / "large"
    with source.open("w+b") as file:
        file.truncate(size)
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
        file.seek(0)
        md5 = hashlib.file_digest(file, "md5").hexdigest()
    version = Version(
        "info:bench/1", 1, datetime.now(UTC), "Ingest", [Entry("large", sha256, md5, size, source)]
    )
    stores = Stores(load(home))
    stores.create("only")
    [copy] = stores.write(version, ["only"], None, lambda: None)
    stores.fetch(version.object_id, ["only"], copy.inventory_sha256, (home / "out").joinpath)


def _peak_bytes() -> int:
    """Unlike getrusage, this does not inherit the parent's peak."""
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) * 1024


if __name__ == "__main__":
    _transfer(Path(sys.argv[1]), int(sys.argv[2]))
    print(f"{_peak_bytes() / 10**6:.0f} MB")
