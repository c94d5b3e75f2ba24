"""Action plans: the archive's policy for each format, read from TOML and checked against the plugins."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from difflib import SequenceMatcher
from fnmatch import fnmatchcase
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, StringConstraints

from daitss.config.reading import Section, read_toml, suggestion, validated
from daitss.model import FileRecord, IngestLevel, PreservationLevel, Status, UsageError, Value, Verdict
from daitss.model.interruptions import interruption
from daitss.model.verdict import DOCUMENT_TYPE, MOST_FINDINGS, deciding, document_type_in
from daitss.plugin import DataFile
from daitss.plugin.discovery import FORMATS, discover

from .routes import file_faults, route_faults, transformations

_TYPED_CARRIER = "XML"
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
        return _TYPED_CARRIER if self.document_types else self.format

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
        if verdict.validator != self.validator and self.validator in _formats():
            return []
        return [action for action in self.action if action.kind == kind and action.applies_to(verdict)]


class ActionPlans:
    """The plans in force."""

    def __init__(self, plans: Iterable[ActionPlan]) -> None:
        self._plans = tuple(plans)
        self._formats = _formats()
        self._by_puid: dict[str | None, list[ActionPlan]] = defaultdict(list)
        self._typed = [plan for plan in self._plans if plan.document_types]
        for plan in self._plans:
            for puid in plan.puids:
                self._by_puid[puid].append(plan)

    def _for_type(self, verdict: Verdict) -> ActionPlan | None:
        """A plan for a document type goes before that of its carrier, and an operator's before our own."""
        if verdict.validator != _TYPED_CARRIER or verdict.status is Status.MALFORMED:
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


def load_plans(folder: Path | None) -> ActionPlans:
    """Load the plans in `folder`, and the built-in ones for all other formats.

    Raises a UsageError that names every fault in the folder's plans at once.
    """
    own = _read_plans(folder, own=True) if folder else {}
    overridden = {(plan.format, not plan.puids) for plan in own.values()}
    built_in = _read_plans(Path(str(files("daitss.action_plans"))))
    kept = (plan for plan in built_in.values() if (plan.format, not plan.puids) not in overridden)
    return ActionPlans([*own.values(), *kept])


def _read_plans(folder: Path, own: bool = False) -> dict[Path, ActionPlan]:
    plans: dict[Path, ActionPlan] = {}
    complaints = []
    for path in sorted(folder.glob("[!.]*.[Tt][Oo][Mm][Ll]")):
        try:
            plan = _named_as_installed(validated(ActionPlan, read_toml(path), path))
        except UsageError as error:
            complaints.append(str(error))
            continue
        # The plan of a plugin that does not load cannot be checked, and no file will be judged by it.
        faults = [] if path.stem in discover(FORMATS).broken else [*_faults(plan), *_overlaps(plan, plans)]
        # The files that built-in plans name are tested, and reading them would slow every start.
        if own and not faults:
            plan = _with_files_in(folder, plan)
            faults = list(_files_faults(plan))
        if faults:
            complaints.append("\n  ".join([f"{path} needs correcting:", *faults]))
        plans[path] = plan
    if complaints:
        raise UsageError("\n".join(complaints))
    return plans


def _with_files_in(folder: Path, plan: ActionPlan) -> ActionPlan:
    """Give its full path to each file that an option names, and that lies in the plan's folder."""

    def located(action: Action) -> Action:
        kinds = filter(None, map(transformations().get, action.steps))
        named = (name for kind in kinds for name in kind.file_options if name in action.options)
        paths = {name: folder.absolute() / str(action.options[name]) for name in named}
        found = {name: str(path) for name, path in paths.items() if path.is_file()}
        return action.model_copy(update={"options": {**action.options, **found}})

    return plan.model_copy(update={"action": tuple(map(located, plan.action))})


def _files_faults(plan: ActionPlan) -> Iterator[str]:
    for number, action in enumerate(plan.action):
        yield from (f"action.{number}: {fault}" for fault in file_faults(action.steps, action.options))


def _formats() -> dict[str, type[DataFile]]:
    kinds = discover(FORMATS).loaded.values()
    return {kind.name: kind for kind in kinds if hasattr(kind, "name") and hasattr(kind, "puids")}


def _named_as_installed(plan: ActionPlan) -> ActionPlan:
    if plan.document_types:  # They say which files it is for, whatever PUIDs those have.
        return plan.model_copy(update={"puids": ()})
    name = next((name for name in _formats() if name.casefold() == plan.format.casefold()), plan.format)
    return plan.model_copy(update={"format": name})


def _faults(plan: ActionPlan) -> Iterator[str]:
    formats = _formats()
    if plan.document_types:
        yield from _actions_faults(plan, formats.get(plan.validator))
        return
    if not plan.puids:
        yield "puids: name at least one PUID, such as fmt/353, or give `document_types` instead."
        return
    if plan.format not in formats:
        yield from _unvalidated_faults(plan, formats)
        return
    kind = formats[plan.format]
    for puid in plan.puids:
        if puid not in kind.puids:
            yield f"puids: {puid} is not a PUID of {plan.format}. {suggestion(puid, kind.puids)}"
    yield from _actions_faults(plan, kind)


def _unvalidated_faults(plan: ActionPlan, formats: Mapping[str, type[DataFile]]) -> Iterator[str]:
    """Such a plan stays in force when a validator comes, under whatever name.

    So only a slip in typing that name is refused.
    """
    owners = [name for name, kind in formats.items() if set(kind.puids) & set(plan.puids)]
    faults = list(_actions_faults(plan, None))
    if plan.tolerate or (owners and faults) or any(_is_mistyped(plan.format, name) for name in owners):
        nearest = suggestion(plan.format, owners or formats)
        yield f"format: {plan.format!r} is not an installed format. {nearest}"
    else:
        yield from faults


def _is_mistyped(typed: str, name: str) -> bool:
    return (
        len(typed) == len(name) and SequenceMatcher(None, typed.casefold(), name.casefold()).ratio() >= 0.75
    )


def _actions_faults(plan: ActionPlan, kind: type[DataFile] | None) -> Iterator[str]:
    for number, action in enumerate(plan.action):
        yield from (f"action.{number}: {fault}" for fault in _action_faults(action, plan.validator, kind))


def _action_faults(action: Action, format: str, kind: type[DataFile] | None) -> Iterator[str]:
    if action.kind != "localize":
        yield from route_faults(action.steps, action.options, format, action.accept_loss)
    elif action.steps or action.options:
        yield "localize takes no steps and no options."
    elif kind is None or kind.localize is DataFile.localize:
        yield f"{format} files cannot be localized."


def _overlaps(plan: ActionPlan, earlier: Mapping[Path, ActionPlan]) -> Iterator[str]:
    for path, other in earlier.items():
        if other.format == plan.format and (shared := sorted(set(other.puids) & set(plan.puids))):
            yield f"puids: {path.name} is already the plan for {', '.join(shared)}. Keep one of the two."


def _holds(conditions: Conditions, verdict: Verdict) -> bool:
    """Whether each named piece of metadata, of the file or of any bitstream, has one of the given values."""
    tables = [verdict.metadata, *(stream.metadata for stream in verdict.bitstreams)]
    return all(
        any(_folded(table[name]) in map(_folded, values) for table in tables if name in table)
        for name, values in conditions.items()
    )


def _folded(value: Value) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value).casefold()
