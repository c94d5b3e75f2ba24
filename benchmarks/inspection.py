"""How fast `daitss inspect` is on ordinary files, and how much memory it takes for a very large one."""

import io
import json
import random
import statistics
import struct
import subprocess
import sys
import time
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import pikepdf
import psutil

from .workloads import picture, prose, sound

FILES = 1000
MASTER_BYTES = 4_000_000_000


def run(scratch: Path) -> list[tuple[str, str, str]]:
    """Rows of (workload, measured, target)."""
    folder = scratch / "inspection"
    folder.mkdir(parents=True)
    chance, paths, makers = random.Random(0), [], list(_MAKERS.items())
    for number in range(FILES):
        extension, make = makers[number % len(makers)]
        paths.append(folder / f"{number}.{extension}")
        paths[-1].write_bytes(make(chance))
    mean = sum(path.stat().st_size for path in paths) / FILES
    seconds = statistics.median(_inspect(paths)[0] for _ in range(3))
    _, peak = _inspect([_master(folder / "master.wav")], watched=True)
    return [
        (
            f"inspect {FILES:,} files of {len(makers)} formats, {mean / 1000:.0f} KB on average",
            f"{FILES / seconds:.0f} files/s",
            "at least 200 files/s",
        ),
        (f"inspect one WAVE of {MASTER_BYTES / 1e9:g} GB", f"{peak / 1e6:.0f} MB", "under 500 MB"),
    ]


def _inspect(paths: Sequence[Path], watched: bool = False) -> tuple[float, int]:
    """The whole command's seconds, and the peak memory of its largest process."""
    command: list[str | Path] = [Path(sys.executable).with_name("daitss"), "inspect", "--json", *paths]
    report, peak, started = paths[0].with_name("report.json"), 0, time.monotonic()
    with report.open("w") as output, psutil.Popen(command, stdout=output) as process:
        # Watching takes a good part of a core, so it is not done in the run that is timed.
        while watched and process.poll() is None:
            peak = max(peak, _peak_memory(process))
            time.sleep(0.05)
        process.wait()
    seconds = time.monotonic() - started
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, "daitss inspect")
    verdicts = [json.loads(line) for line in report.read_text().splitlines()]
    if unsound := [one for one in verdicts if one["status"] not in ("valid", "well-formed")]:
        raise RuntimeError(
            f"A sound file was not found sound, so the figure would mean nothing: {unsound[0]}"
        )
    return seconds, peak


def _peak_memory(parent: psutil.Process) -> int:
    peak = 0
    with suppress(psutil.Error, OSError):
        for process in (parent, *parent.children(recursive=True)):
            after_label = Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2]
            peak = max(peak, 1024 * int(after_label.split()[0]) if after_label else 0)
    return peak


def _master(path: Path) -> Path:
    """Silence, as a sparse file."""
    layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 2, 48000, 192000, 4, 16)
    header = struct.pack("<4sI4s", b"RIFF", MASTER_BYTES + 36, b"WAVE") + layout
    with path.open("wb") as file:
        file.write(header + struct.pack("<4sI", b"data", MASTER_BYTES))
        file.truncate(file.tell() + MASTER_BYTES)
    return path


def _document(chance: random.Random) -> bytes:
    made = io.BytesIO()
    with pikepdf.new() as document:
        for _ in range(6):
            strokes = (f"{chance.randrange(600)} {chance.randrange(800)} m 9 9 l S\n" for _ in range(600))
            document.add_blank_page().Contents = document.make_stream("".join(strokes).encode())
        document.save(made)
    return made.getvalue()


def _text(chance: random.Random) -> bytes:
    return "\n".join(prose(chance, 100)).encode()


def _markup(chance: random.Random) -> bytes:
    return b'<?xml version="1.0"?>\n<text><p>' + _text(chance).replace(b"\n", b"</p>\n<p>") + b"</p></text>"


def _archive(chance: random.Random) -> bytes:
    made = io.BytesIO()
    with zipfile.ZipFile(made, "w", zipfile.ZIP_DEFLATED) as archive:
        for number in range(8):
            archive.writestr(f"{number}.txt", _text(chance))
    return made.getvalue()


_MAKERS: dict[str, Callable[[random.Random], bytes]] = {
    "tif": picture("TIFF", 250),
    "jpg": picture("JPEG", 350),
    "png": picture("PNG", 200),
    "jp2": picture("JPEG2000", 150),
    "wav": sound(120_000),
    "pdf": _document,
    "txt": _text,
    "xml": _markup,
    "zip": _archive,
}
