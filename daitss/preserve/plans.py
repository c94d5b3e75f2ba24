"""Action plans: the archive's policy for each format, and which of them applies to a file."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, StringConstraints

from daitss.config.reading import Section
from daitss.model import FileRecord, IngestLevel, PreservationLevel, Status, Value, Verdict
from daitss.model.interruptions import interruption
from daitss.model.verdict import DOCUMENT_TYPE, MOST_FINDINGS, deciding, document_type_in
from daitss.plugin import DataFile
from daitss.plugin.discovery import FORMATS, discover

from .routes import transformations

TYPED_CARRIER = "XML"
"""The format that document types are varieties of."""
_NAMING_A_TYPE = (DOCUMENT_TYPE, "dtd", "namespace", "root")


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Conditions = dict[str, Annotated[tuple[Value, ...], BeforeValidator(_listed)]]
Puid = Annotated[str, StringConstraints(to_lower=True, pattern=r"^[A-Za-z-]+/\S+$")]
Code = Annotated[str, StringConstraints(strip_whitespace=True, to_lower=True, min_length=1)]


class Facts(Section):
    """What a format's risk rests on."""

    open_specification: bool
    adoption: Literal["wide", "moderate", "narrow"]
    tool_support: Literal["wide", "moderate", "narrow"]
    successor: str = ""


class Action(Section):
    """One `[[action]]` of a plan. It is unrelated to `daitss.plugin.Action`, which rules run."""

    kind: Literal["migrate", "normalize", "localize"]
    steps: tuple[str, ...] = ()
    enabled: bool = True
    keep: bool = False
    accept_loss: Annotated[tuple[Code, ...], BeforeValidator(_listed)] | None = None
    when: Conditions = Field(default_factory=dict)
    unless: Conditions = Field(default_factory=dict)
    options: dict[str, Value] = Field(default_factory=dict)

    @property
    def reads_package(self) -> bool:
        return any(kind.reads_package for kind in map(transformations().get, self.steps) if kind)

    def applies_to(self, verdict: Verdict) -> bool:
        excepted = bool(self.unless) and _holds(self.unless, verdict)
        return self.enabled and _holds(self.when, verdict) and not excepted


class ActionPlan(Section):
    """The policy for one format, as one TOML file states it. docs/preservation.md describes the keys."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    format: str = Field(min_length=1)
    version: str = Field(min_length=1)
    puids: tuple[Puid, ...] = ()
    document_types: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    review: date
    risk: Literal["low", "medium", "high"]
    strategy: str
    short_term: tuple[str, ...] = ()
    facts: Facts | None = None
    action: Annotated[tuple[Action, ...], BeforeValidator(_listed)] = ()
    tolerate: Annotated[tuple[Code, ...], BeforeValidator(_listed)] = ()
    renderers: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()

    @property
    def label(self) -> str:
        return f"{self.format} action plan, version {self.version}"

    @property
    def validator(self) -> str:
        """The format that its files are judged as. A plan for document types may have any name."""
        return TYPED_CARRIER if self.document_types else self.format

    @property
    def traits(self) -> tuple[str, ...]:
        """The pieces of a file's metadata by which it is chosen."""
        return _NAMING_A_TYPE if self.document_types else ()

    def names_type_of(self, verdict: Verdict) -> bool:
        """Whether a pattern fits the file's document type, or its DTD's file name, namespace or root."""
        names = (document_type_in(verdict.format.name), *map(verdict.metadata.get, _NAMING_A_TYPE))
        return verdict.validator == self.validator and any(
            fnmatchcase(str(name).casefold(), " ".join(pattern.casefold().split()))
            for name in filter(None, names)
            for pattern in self.document_types
        )

    def tolerates(self, verdict: Verdict) -> bool:
        """Whether the file is invalid only in ways that the plan lists, and was checked to the end."""
        findings = verdict.findings
        return (
            verdict.status is Status.INVALID
            and verdict.validator == self.validator
            and all(each.code.lower() in self.tolerate for each in deciding(findings, Status.INVALID))
            and not deciding(findings, Status.UNCHECKED)
            and len(findings) < MOST_FINDINGS  # Otherwise a graver one may be among those left out.
        )

    def actions_for(self, kind: str, verdict: Verdict) -> list[Action]:
        """Return the actions of this kind that apply to a file.

        A plan's steps were checked against its own format, so none applies if another validator judged it. A
        plan for a format that has no validator goes by its PUIDs alone.
        """
        if verdict.validator != self.validator and self.validator in installed_formats():
            return []
        return [action for action in self.action if action.kind == kind and action.applies_to(verdict)]


class ActionPlans:
    """The plans in force."""

    def __init__(self, plans: Iterable[ActionPlan]) -> None:
        self._plans = tuple(plans)
        self._formats = installed_formats()
        self._by_puid: dict[str | None, list[ActionPlan]] = defaultdict(list)
        self._typed = [plan for plan in self._plans if plan.document_types]
        for plan in self._plans:
            for puid in plan.puids:
                self._by_puid[puid].append(plan)

    def _for_type(self, verdict: Verdict) -> ActionPlan | None:
        """A plan for a document type goes before that of its carrier, and an operator's before our own."""
        if verdict.validator != TYPED_CARRIER or verdict.status is Status.MALFORMED:
            return None
        return next((plan for plan in self._typed if plan.names_type_of(verdict)), None)

    def __iter__(self) -> Iterator[ActionPlan]:
        return iter(self._plans)

    def puids_of(self, plan: ActionPlan) -> tuple[str, ...]:
        """Those that its files may have. A document type has its carrier's."""
        kind = self._formats.get(plan.validator)
        return kind.puids if kind and plan.document_types else plan.puids

    def for_puid(self, puid: str | None) -> ActionPlan | None:
        return next(iter(self._by_puid.get(puid, ())), None)

    def for_verdict(self, verdict: Verdict) -> ActionPlan | None:
        """Find the plan that rates a file, by its PUID.

        Where formats share one, prefer that of the file's validator. An operator's mere rating comes first,
        so that it still stands when a validator for the format is installed.
        """
        if typed := self._for_type(verdict):
            return typed
        sharing = self._by_puid.get(verdict.format.puid, ())
        own = (
            plan for plan in sharing if plan.format == verdict.validator or plan.format not in self._formats
        )
        return next(own, None) or self.for_puid(verdict.format.puid)

    def treating(self, verdict: Verdict) -> ActionPlan | None:
        """Find the plan whose actions apply to a file, which is one for the format that validated it.

        A variety that the validator does not list, such as one more dialect of XML, keeps its own PUID and so
        its own risk. It is still treated as the validator's most general format.
        """
        if typed := self._for_type(verdict):
            return typed
        puid, kind = verdict.format.puid, self._formats.get(verdict.validator)
        # A route that was written for the PUID itself still applies when a validator for it is installed.
        unvalidated = (plan for plan in self._by_puid.get(puid, ()) if plan.format not in self._formats)
        if routed := next((plan for plan in unvalidated if plan.action), None):
            return routed
        if kind and kind.puids and puid not in kind.puids:
            puid = kind.puids[0]
        return next((plan for plan in self._by_puid.get(puid, ()) if plan.format == verdict.validator), None)

    def tolerates(self, verdict: Verdict) -> bool:
        """Whether a file that is not known to be sound may have full treatment all the same."""
        if verdict.status not in (Status.INVALID, Status.UNCHECKED) or not (plan := self.treating(verdict)):
            return False
        if verdict.status is Status.INVALID:
            return plan.tolerates(verdict)
        has_route = any(plan.actions_for(kind, verdict) for kind in ("migrate", "normalize"))
        return has_route and self._cannot_be_validated(verdict)

    def _cannot_be_validated(self, verdict: Verdict) -> bool:
        """Whether it is unchecked only because every file of its format is.

        A file has a PUID only if its bytes show one, so its name cannot send it to a converter.
        """
        puid = verdict.format.puid
        if not puid or verdict.inhibitors or interruption(verdict):
            return False
        return self.is_unvalidated(verdict.validator, puid)

    def is_unvalidated(self, format: str, puid: str) -> bool:
        """Whether the format has no validator, or one that leaves every file with this PUID unchecked."""
        kind = self._formats.get(format)
        return kind is None or kind.highest_level(puid) < IngestLevel.VALID

    def has_validator(self, plan: ActionPlan) -> bool:
        return plan.validator in self._formats

    def localizes(self, file: FileRecord) -> bool:
        plan = self.treating(file.verdict) if file.preservation_level is PreservationLevel.FULL else None
        return bool(plan and plan.actions_for("localize", file.verdict))


def installed_formats() -> dict[str, type[DataFile]]:
    kinds = discover(FORMATS).loaded.values()
    return {kind.name: kind for kind in kinds if hasattr(kind, "name") and hasattr(kind, "puids")}


def _holds(conditions: Conditions, verdict: Verdict) -> bool:
    """Whether each named piece of metadata, of the file or of any bitstream, has one of the given values."""
    tables = [verdict.metadata, *(stream.metadata for stream in verdict.bitstreams)]
    return all(
        any(_folded(table[name]) in map(_folded, values) for table in tables if name in table)
        for name, values in conditions.items()
    )


def _folded(value: Value) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value).casefold()
