"""OCFL over any backend: replicate, verify, repair."""

from .stores import Stores
from .values import Copy, Entry, StoredObject, StoreState, Unrecoverable, Version

__all__ = ["Copy", "Entry", "StoreState", "StoredObject", "Stores", "Unrecoverable", "Version"]
