"""Keeps one copy of what many files' verdicts have in common. Internal: not part of the public surface."""

from dataclasses import fields
from typing import Any, TypeVar

from .verdict import Verdict

T = TypeVar("T")
_REMEMBERED = 4096


class SharedVerdicts:
    """The pages of a volume are nearly all alike, and a verdict is several times the rest of a record."""

    def __init__(self) -> None:
        self._seen: dict[str, Any] = {}

    def __call__(self, verdict: Verdict) -> Verdict:
        if len(self._seen) > _REMEMBERED:
            self._seen.clear()
        key = repr(verdict)
        if key not in self._seen:
            self._seen[key] = Verdict(*(self._one(getattr(verdict, field.name)) for field in fields(Verdict)))
        shared: Verdict = self._seen[key]
        return shared

    def _one(self, part: T) -> T:
        kept: T = self._seen.setdefault(repr(part), part)
        return kept
