"""Gets the newest version's files out of whichever copies have them sound."""

from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from ..model import Unavailable
from ..plugin import MissingKey
from .copies import Copies
from .inventory import Content
from .replica import Mismatch, verified
from .store import Offline, Unreadable


def fetch(copies: Copies, inventory_sha256: str | None, place: Callable[[str], Path | None]) -> None:
    inventory = copies.require_inventory(inventory_sha256)
    lacking = []
    for sha256, logical_path in inventory.versions[-1].state:
        destination = place(logical_path)
        if destination and not _fetch_file(copies, inventory.manifest[sha256], destination):
            lacking.append(logical_path)
    if lacking:
        raise copies.lacking(sorted(lacking))


def _fetch_file(copies: Copies, content: Content, destination: Path) -> bool:
    try:
        for replica in copies.online:
            try:
                with _created(destination) as file:
                    file.writelines(verified(replica.get(content.path), content.sha256))
                return True
            except Offline as error:
                copies.lose(replica, error)
            except (MissingKey, Unreadable, Mismatch):
                continue
        destination.unlink(missing_ok=True)
    except OSError as error:
        raise Unavailable(
            f"{destination} cannot be written: {error.strerror}. Check the room and permissions there."
        ) from error
    return False


def _created(path: Path) -> BinaryIO:
    try:
        return open(path, "xb")
    except FileExistsError:
        path.unlink()  # It may be a hard link to a file that must not change.
    except FileNotFoundError:
        path.parent.mkdir(parents=True, exist_ok=True)
    return open(path, "xb")
