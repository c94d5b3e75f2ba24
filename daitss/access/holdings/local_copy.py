"""Copies stored files to a folder of this machine, beside whatever is there and never over it."""

import filecmp
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

from daitss.access.actor import Actor
from daitss.aip.as_sent import not_made
from daitss.aip.links import location_of, make_folders
from daitss.jobs import outbox, scratch
from daitss.model import UsageError
from daitss.storage.marker import MARKER

from . import retrieval
from .retrieval import Cause, Fetched, Missing

_PREFIX = ".daitss-get"
_EXISTS = "Something else is there already, and was left as it is. Choose another --out."


def copy_out(
    actor: Actor,
    ieid: str,
    paths: Sequence[str],
    out: Path,
    version: int | None = None,
) -> Fetched:
    """Write `out/IEID/`. A file has its name there only once it is whole and verified."""
    actor.require_operator()
    holding = retrieval.readable(actor, ieid, version)
    target = out / holding.ieid
    _require_outside_stores(target)
    prepare_folder(out, _PREFIX)
    # Beside the target, so that the bytes are written once and work/ needs no room for them.
    with scratch.scratch_folder(out, _PREFIX) as folder:
        fetched = retrieval.fetch(actor, holding, paths, version, folder)
        notes = [*fetched.notes, *fetched.as_sent.restore_files(folder, fetched.files)]
        kept_out = list(_move_in(fetched, target))
    unmade = dict(fetched.as_sent.make_links(target))
    for link, fault in unmade.items():
        if isinstance(fault, FileExistsError):
            kept_out.append(Missing(location_of(link), Cause.EXISTS, _EXISTS))
        else:
            notes.append(not_made(link, fault))
    if any(each.cause is Cause.LOST for each in fetched.missing):
        outbox.send_due(actor.archive)  # The account's notice, since no daemon may be running to send it.
    undelivered = {each.location for each in kept_out}
    files = [location for location in fetched.files if location not in undelivered]
    as_sent = replace(fetched.as_sent, links=[link for link in fetched.as_sent.links if link not in unmade])
    missing = [*fetched.missing, *kept_out]
    return replace(fetched, folder=target, files=files, missing=missing, as_sent=as_sent, notes=notes)


def prepare_folder(out: Path, prefix: str) -> None:
    """Make it, show that it can be written, and clear away what an interrupted run left under `prefix`."""
    _require_outside_stores(out)
    try:
        out.mkdir(parents=True, exist_ok=True)
        for left in out.glob(f"{prefix}.*{scratch.SUFFIX}"):
            scratch.remove_if_abandoned(left)
        with scratch.scratch_folder(out, prefix):
            pass
    except OSError as error:
        raise UsageError(f"{out} cannot be written: {error.strerror}. Choose another --out.") from error


def _require_outside_stores(target: Path) -> None:
    for folder in (real := Path(os.path.realpath(target)), *real.parents):
        if os.path.exists(folder / MARKER):
            raise UsageError(f"{folder} is a store, where nothing else may be put. Choose another --out.")


def _move_in(fetched: Fetched, target: Path) -> Iterator[Missing]:
    """Yields what could not be put in its place."""
    if fetched.files and not fetched.missing and not os.path.lexists(target):
        # A rename replaces no folder that has anything in it, should one have come meanwhile.
        with suppress(OSError):
            fetched.folder.rename(target)
            return
    for location in (*fetched.files, *fetched.empty_folders):
        source = fetched.folder / location
        try:
            if source.is_dir():
                make_folders(target, PurePosixPath(location))
            else:
                make_folders(target, PurePosixPath(location).parent)
                _move_file(source, target / location)
        except FileExistsError:
            yield Missing(location, Cause.EXISTS, _EXISTS)
        except OSError as error:
            yield Missing(location, Cause.UNWRITABLE, f"It cannot be written: {error.strerror}.")


def _move_file(source: Path, target: Path) -> None:
    """The same bytes, as from an earlier `get`, count as delivered."""
    try:
        # Unlike a rename, this never replaces a file.
        os.link(source, target)
    except OSError:
        if not os.path.lexists(target):
            source.rename(target)  # The filesystem has no hard links.
        elif target.is_symlink() or not filecmp.cmp(source, target, shallow=False):
            raise FileExistsError(target) from None
