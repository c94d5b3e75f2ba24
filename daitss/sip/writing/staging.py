"""Has a new SIP appear whole or not at all."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from daitss import disk
from daitss.model import Agreement, Description, Refused, UsageError
from daitss.model.submission import Claim, SubmittedFile
from daitss.sip.containers import split_suffix

from .descriptor import write_descriptor

_DESCRIPTOR = "METS.xml"


def require_vacant(out: Path) -> None:
    vacant = out.is_dir() and not any(out.iterdir()) and not split_suffix(out.name)[1]
    if os.path.lexists(out) and not vacant:
        raise UsageError(f"{out} already exists. Remove it, or choose another name.")


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """Yield an empty folder with the SIP's name. It then becomes `out`, or the container of that suffix."""
    target = out.resolve()
    name, container = split_suffix(target.name)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        # The watcher ignores this name, so `out` may be in a drop folder.
        with tempfile.TemporaryDirectory(prefix=".daitss-", suffix=".tmp", dir=target.parent) as staging:
            (sip := Path(staging, name)).mkdir()
            yield sip
            made = Path(staging, target.name)
            if container:
                container.write(sip, made)
            disk.sync_trees([made])
            made.rename(target)
    except OSError as error:
        raise Refused(f"{out} could not be made: {error}. Check permissions and free space.") from error


def describe_files(sip: Path, title: str, agreement: Agreement | None) -> None:
    """Add a descriptor to a flat folder of files that were made in it."""
    files = []
    for path in sorted(sip.iterdir()):
        with path.open("rb") as file:
            claim = Claim("sha256", hashlib.file_digest(file, "sha256").hexdigest(), _DESCRIPTOR)
        files.append(SubmittedFile(path.name, path, path.stat().st_size, claims=(claim,)))
    write_descriptor(sip / _DESCRIPTOR, files, Description(title, entity_id=sip.name), agreement)
