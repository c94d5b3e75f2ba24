"""OCFL over any backend: replicate, verify, repair."""

from .damage import Audit, CopyAudit, Damage, Fault, Repair
from .stores import Stores
from .throttle import Throttle
from .values import Copy, Entry, StoredObject, StoreState, Unrecoverable, Version

__all__ = [
    "Audit",
    "Copy",
    "CopyAudit",
    "Damage",
    "Entry",
    "Fault",
    "Repair",
    "StoreState",
    "StoredObject",
    "Stores",
    "Throttle",
    "Unrecoverable",
    "Version",
]
