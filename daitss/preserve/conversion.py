"""One transformation of one file, with its own comparison. Runs in the sandbox."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from daitss.model import Value, Verdict, printable
from daitss.model.plain_data import plain_data
from daitss.plugin import Comparison, Conversion, Transformation, TransformationFailed
from daitss.schema_catalog import SchemaCatalog

from .surroundings import Surroundings

MOST_RECORDED = 40
MOST_LOSSES = 8
_MOST_NOTES = 20
_LONGEST_TEXT = 300


@plain_data
@dataclass(frozen=True, slots=True)
class Compared:
    """How many comparisons were made, and those kept for the record: the first few, and the first losses.

    Differences and accepted losses each have their own limit, so that no number of losses hides a failure.
    """

    kept: tuple[Comparison, ...] = ()
    count: int = 0
    differences: tuple[Comparison, ...] = ()
    """The first of those that fail the conversion."""
    lacks: tuple[str, ...] = ()
    """In words, the losses that were accepted."""
    readers: tuple[str, ...] = ()
    """What read the source, other than the converter."""
    unconfirmed: tuple[str, ...] = ()
    """The first properties that only the converter measured."""

    @classmethod
    def of(cls, comparisons: Iterable[Comparison], accepted: Collection[str] = ()) -> "Compared":
        kept: list[Comparison] = []
        differences: list[Comparison] = []
        lacks, readers, unconfirmed, count = _Distinct(), _Distinct(), _Distinct(), 0
        for count, one in enumerate(map(_recordable_comparison, comparisons), 1):
            is_notable = False
            if not one.preserved and one.loss and one.loss in accepted:
                is_notable = lacks.add(one.lacks or f"its {one.loss}")
            elif not one.preserved and (is_notable := len(differences) < MOST_LOSSES):
                differences.append(one)
            if count <= MOST_RECORDED or is_notable:
                kept.append(one)
            if one.reader:
                readers.add(one.reader)
            else:
                unconfirmed.add(one.property)
        return cls(tuple(kept), count, tuple(differences), lacks.listed, readers.listed, unconfirmed.listed)


class _Distinct:
    """The first different texts of a series that may be very long."""

    def __init__(self) -> None:
        self._texts: dict[str, None] = {}
        self._overflowed = False

    def add(self, text: str) -> bool:
        """Whether it is new, and there was room for it."""
        if text in self._texts:
            return False
        if len(self._texts) == _MOST_NOTES:
            self._overflowed = True
            return False
        self._texts[text] = None
        return True

    @property
    def listed(self) -> tuple[str, ...]:
        return (*self._texts, "more that is not listed") if self._overflowed else tuple(self._texts)


def convert_and_compare(
    kind: type[Transformation],
    options: Mapping[str, Value],
    seconds: float,
    source: Path,
    folder: Path,
    verdict: Verdict,
    accepted: Collection[str],
    around: Surroundings | None = None,
) -> tuple[Conversion, Compared]:
    """Run a transformation, and cut what it reports down to plain values of a size that an event can hold."""
    transformation = kind(options, seconds)
    transformation.verdict = verdict
    if around:
        transformation.package = around.files
        transformation.resolver = SchemaCatalog(around.schemas).resolver(around.root)
    made = transformation.convert(source, folder)
    if missing := next((path for path in (made.main, *made.parts) if not path.is_file()), None):
        raise TransformationFailed(f"It did not write its result {missing.name} in the folder it was given.")
    compared = Compared.of(transformation.compare(source, made), accepted)
    notes = [_short(note) for note in made.notes[:_MOST_NOTES]]
    if len(made.notes) > _MOST_NOTES:
        notes.append(f"{len(made.notes) - _MOST_NOTES} more notes are not listed.")
    return replace(made, parts=tuple(made.parts), notes=tuple(notes)), compared


def _recordable_comparison(one: Comparison) -> Comparison:
    sides = _recordable(one.source), _recordable(one.result)
    words = map(_short, (one.reader, one.loss, one.lacks))
    return Comparison(_short(one.property), *sides, bool(one.preserved), *words)


def _recordable(value: object) -> Value:
    if type(value) is bool or (type(value) is int and abs(value) < 2**63):
        return value
    return float(value) if isinstance(value, float) and math.isfinite(value) else _short(value)


def _short(text: object) -> str:
    whole = str(text)
    return printable(whole if len(whole) <= _LONGEST_TEXT else whole[:_LONGEST_TEXT] + "…")
