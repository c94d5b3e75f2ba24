"""Takes one file along one route, and checks the result of each step. Nothing here is stored."""

import errno
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from daitss.isolation import PlainFiles, Sandbox, SandboxFailed
from daitss.model import (
    Agent,
    Conformance,
    DaitssError,
    Severity,
    Status,
    Unavailable,
    Value,
    Verdict,
    printable,
)
from daitss.model.examination import Examination
from daitss.model.interruptions import interruption
from daitss.model.proof import Proof
from daitss.model.verdict import FAILED, PASSED
from daitss.plugin import Comparison, Conversion, TransformationFailed

from .conversion import Compared, convert_and_compare
from .cross_check import cross_check
from .routes import Route, Step
from .surroundings import Surroundings

_SIZE_STEP = 100_000_000
_DISK_TROUBLE = (errno.ENOSPC, errno.EDQUOT, errno.EIO, errno.EROFS)


def time_allowed(seconds: float, size: int) -> float:
    """Return `seconds`, plus as much again for each 100 MB of `size`."""
    return seconds * (1 + size / _SIZE_STEP)


def is_archives_fault(error: Exception) -> bool:
    """Whether this is trouble with a disk or a service. The job then waits, and the file is not blamed."""
    return isinstance(error, Unavailable) or (isinstance(error, OSError) and error.errno in _DISK_TROUBLE)


class _Interrupted(TransformationFailed):
    """The step failed for a reason that is not the file's, and might succeed another time."""


@dataclass(frozen=True, slots=True)
class Product:
    """A file that a step made, with its examination."""

    path: Path
    examination: Examination
    copy_of: str = ""
    """The id of the file that it shows, if that is not its source."""


@dataclass(frozen=True)
class Run:
    """The outcome of taking one file along one route."""

    route: str
    source_bytes: int
    failure: str = ""
    """Why there is no result; empty on success."""
    attempted: bool = True
    """False if a tool or plugin was missing, which says nothing about the route's merit."""
    seconds: float = 0.0
    products: tuple[Product, ...] = ()
    """The main result, then its parts."""
    comparisons: tuple[Comparison, ...] = ()
    compared: int = 0
    """How many comparisons were made. Of very many, only the first are kept."""
    notes: tuple[str, ...] = ()
    agents: tuple[Agent, ...] = ()
    interrupted: bool = False
    """Whether the failure was a crash, a time limit or a want of memory."""
    proof: Proof = field(default_factory=Proof)

    @property
    def result_bytes(self) -> int:
        return sum(product.examination.fixity.size for product in self.products)

    @property
    def measures(self) -> dict[str, Value]:
        """What the event records. The migration advisor and the technology watch read these keys."""
        if not self.attempted:
            return {"route": self.route}
        measures: dict[str, Value] = {
            "route": self.route,
            "seconds": round(self.seconds, 3),
            "source_bytes": self.source_bytes,
            "result_bytes": self.result_bytes,
            "comparisons": self.compared,
        }
        if self.products:
            # Of a result in parts, such as page images, the main file is only the index.
            # A rendition, though, only shows the main file.
            is_rendered = any(each.path.name == Conversion.RENDITION for each in self.products)
            measures["result_format"] = self.products[
                0 if is_rendered else -1
            ].examination.verdict.format.name
            measures |= self.proof.measures
        for comparison in self.comparisons:
            measures[f"{comparison.property} (source)"] = comparison.source
            measures[f"{comparison.property} (result)"] = comparison.result
        return measures


@dataclass
class _Evidence:
    """What the steps so far have shown, which a failure is recorded with."""

    comparisons: list[Comparison] = field(default_factory=list)
    count: int = 0
    notes: list[str] = field(default_factory=list)
    proof: Proof = field(default_factory=Proof)

    def add_comparisons(self, compared: Compared, prefix: str) -> None:
        """Record the comparisons, and raise TransformationFailed if any shows that the content differs."""
        self.count += compared.count
        self.comparisons += (replace(one, property=prefix + one.property) for one in compared.kept)
        if differences := "; ".join(dict.fromkeys(map(_difference, compared.differences))):
            raise TransformationFailed(f"The result differs from its source: {differences}.")


def _difference(one: Comparison) -> str:
    if not one.lacks:
        return f"for {one.property}, the original has {one.source} and the result has {one.result}"
    return f"it lacks {one.lacks}" + (f", and the plan does not accept losing {one.loss}" if one.loss else "")


def _claim_note(claim: Conformance) -> str:
    if claim.result == PASSED:
        return f"{claim.by} passed it as {claim.claim}."
    return f"Its claim to be {claim.claim} is unchecked: {claim.note}"


@dataclass(frozen=True)
class _Work:
    """One step, and the file that it is to convert."""

    step: Step
    accepted: tuple[str, ...]
    source: Path
    verdict: Verdict
    folder: Path
    around: Surroundings | None


def _moved(made: Conversion, place: Path, folder: Path) -> Conversion:
    """The results as they lie in `folder`. A link among them could lead the archive to any of its files."""
    own = PlainFiles(folder)

    def moved(path: Path) -> Path:
        if not (path.is_relative_to(place) and own.has_file(folder / path.relative_to(place))):
            raise TransformationFailed(f"It did not write its result {path.name} in the folder it was given.")
        return folder / path.relative_to(place)

    return replace(made, main=moved(made.main), parts=tuple(map(moved, made.parts)))


@dataclass(frozen=True)
class Runner:
    sandbox: Sandbox
    examine: Callable[[Path], Examination]
    seconds: float

    def run(
        self, route: Route, source: Path, verdict: Verdict, folder: Path, around: Surroundings | None = None
    ) -> Run:
        """Run every step. If one fails, the whole route has no result. Results are left below `folder`."""
        size = source.stat().st_size
        if missing := route.missing_tools:
            return Run(route.label, size, missing, attempted=False)
        started, evidence, failure, interrupted = time.monotonic(), _Evidence(), "", False
        products: tuple[Product, ...] = ()
        for number, step in enumerate(route.steps, 1):
            prefix = f"step {number} " if len(route.steps) > 1 else ""
            try:
                if len(products) > 1:
                    raise TransformationFailed("It reads one file, and the step before it made several.")
                given = around if step.kind.reads_package else None
                work = _Work(step, route.accepted_of(step), source, verdict, folder / f"step-{number}", given)
                products = self._step(work, evidence, prefix)
            except TransformationFailed as error:
                products, failure = (), printable(f"{step.name}: {str(error).rstrip('.')}.")
                interrupted = isinstance(error, _Interrupted)
                break
            source, verdict = products[0].path, products[0].examination.verdict
        return Run(
            route.label,
            size,
            failure,
            seconds=time.monotonic() - started,
            products=products,
            comparisons=tuple(evidence.comparisons),
            compared=evidence.count,
            notes=tuple(evidence.notes),
            agents=route.agents,
            interrupted=interrupted,
            proof=evidence.proof,
        )

    def _step(self, work: _Work, evidence: _Evidence, prefix: str) -> tuple[Product, ...]:
        """Convert, then check by the plugin's comparisons, by validation and by the validators' measures."""
        made, compared = self._convert(work)
        evidence.notes += made.notes
        if not compared.count:
            raise TransformationFailed("It compared nothing, so its result proves nothing.")
        evidence.add_comparisons(compared, prefix)
        evidence.proof += Proof(compared.lacks, compared.readers, compared.unconfirmed)
        excused = any(one.loss == Comparison.VALIDITY and not one.preserved for one in compared.kept)
        parts = (
            replace(self._require_sound(path), copy_of=made.copies.get(path.name, "")) for path in made.parts
        )
        products = (self._require_sound(made.main, may_be_invalid=excused), *parts)
        results = [product.examination.verdict for product in products]
        evidence.notes += (_claim_note(each) for each in results[0].conformance)
        if results[0].validator != (promised := work.step.kind.produces):
            raise TransformationFailed(f"It promised {promised} and made {results[0].format.name}.")
        evidence.add_comparisons(Compared.of(cross_check(work.verdict, results)), f"{prefix}validated ")
        return products

    def _convert(self, work: _Work, again: bool = True) -> tuple[Conversion, Compared]:
        """Convert in the sandbox. A crash gets one more try: an earlier file or a signal may be its cause."""
        source, step, place = work.source, work.step, work.folder
        seconds = time_allowed(self.seconds, source.stat().st_size)
        try:
            with self.sandbox.output_folder(work.folder) as place:
                arguments = (step.kind, step.options, seconds, source, place, work.verdict, work.accepted)
                reads = [source, *step.files, *(work.around.reads if work.around else ())]
                made, compared = self.sandbox.call(
                    convert_and_compare, *arguments, work.around, seconds=seconds, reads=reads, writes=[place]
                )
            return _moved(made, place, work.folder), compared
        except SandboxFailed as error:
            if again and not error.overran:
                return self._convert(work, again=False)
            remedy = "; preservation.seconds sets that" if error.overran else ""
            raise _Interrupted(f"It {error}{remedy}.") from error
        except Exception as error:
            if is_archives_fault(error):
                raise
            said = str(error) if isinstance(error, DaitssError) else f"{type(error).__name__}: {error}"
            # Scratch paths differ from run to run, and mean nothing to whoever reads the event.
            said = said.replace(str(source), "the source").replace(f"{place}/", "")
            kind = _Interrupted if isinstance(error, MemoryError | ImportError) else TransformationFailed
            raise kind(said[:1000]) from error

    def _require_sound(self, path: Path, may_be_invalid: bool = False) -> Product:
        examination = self.examine(path)
        verdict = examination.verdict
        if not (verdict.status.sound or (may_be_invalid and verdict.status is Status.INVALID)):
            grave = (Severity.FATAL, Severity.ERROR, Severity.UNCHECKED)
            reason = next((one.message for one in verdict.findings if one.severity in grave), "")
            kind = _Interrupted if interruption(verdict) else TransformationFailed
            raise kind(f"Its result {path.name} is {verdict.status}. {reason}".strip())
        # It was made in order to meet that standard, so it is not what was promised.
        if failed := next((each for each in verdict.conformance if each.result == FAILED), None):
            raise TransformationFailed(
                f"{failed.by} finds that its result is not {failed.claim}. {failed.note}"
            )
        return Product(path, examination)
