"""The class that gives a store somewhere to live."""

from abc import ABC


class StorageBackend(ABC):  # noqa: B024
    """Register a subclass in the `daitss.storage_backends` entry-point group."""


class MissingKey(LookupError):
    """The store answered, and holds nothing under this key."""
