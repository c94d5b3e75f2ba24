"""Names for files that are still being written.

They lie in the storage root, where OCFL allows other files, and never inside an object.
"""

import hashlib
import secrets
import time

_MARK = ".partial-"
_ABANDONED_SECONDS = 24 * 3600


def partial_prefix(folder: str) -> str:
    return f"{_MARK}{hashlib.sha256(folder.encode()).hexdigest()[:16]}-"


def partial_name(folder: str) -> str:
    return partial_prefix(folder) + secrets.token_hex(8)


def is_partial(name: str) -> bool:
    return name.startswith(_MARK)


def is_abandoned(modified: float) -> bool:
    return time.time() - modified > _ABANDONED_SECONDS
