"""A chain of installed transformations, with their options."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from daitss.config.reading import suggestion
from daitss.model import Agent, UsageError, Value
from daitss.plugin import Transformation
from daitss.plugin.discovery import FORMATS, TRANSFORMATIONS, discover


@dataclass(frozen=True)
class Step:
    name: str
    kind: type[Transformation]
    options: Mapping[str, Value]
    """The options that differ from the transformation's defaults."""

    @cached_property
    def files(self) -> Sequence[Path]:
        """What its options have it read. If they are at fault, the step itself will fail and say why."""
        try:
            return self.kind.files_for({**self.kind.defaults, **self.options})
        except UsageError:
            return ()

    @property
    def label(self) -> str:
        """Files count by their names and contents, and not by where the home happens to be."""
        stated = {
            name: Path(str(value)).name if name in self.kind.file_options else value
            for name, value in sorted(self.options.items())
        }
        if self.files:
            contents = b"\0".join(path.read_bytes() for path in self.files)
            stated["digest"] = hashlib.sha256(contents).hexdigest()[:12]
        options = ", ".join(f"{name}={value}" for name, value in stated.items())
        return f"{self.name} {self.kind.version}" + (f" ({options})" if options else "")


@dataclass(frozen=True)
class Route:
    steps: tuple[Step, ...]
    accept_loss: tuple[str, ...] | None = None
    """The kinds of loss that do not fail it. None stands for all that its steps declare."""

    def accepted_of(self, step: Step) -> tuple[str, ...]:
        return tuple(
            loss for loss in step.kind.losses if self.accept_loss is None or loss in self.accept_loss
        )

    @property
    def label(self) -> str:
        """The steps with their versions and options, as recorded in `FileRecord.made_by` and in events.

        A file is migrated again when its route's label changes. So changing how labels are written would
        migrate every file in the archive again.
        """
        return " > ".join(step.label for step in self.steps)

    @property
    def reads_package(self) -> bool:
        return any(step.kind.reads_package for step in self.steps)

    @property
    def agents(self) -> tuple[Agent, ...]:
        own = (Agent(step.name, str(step.kind.version)) for step in self.steps)
        tools = dict.fromkeys(tool for step in self.steps for tool in step.kind.tools)
        return *own, *(Agent(tool.name, version) for tool in tools if (version := tool.version()))

    @property
    def missing_tools(self) -> str:
        """What has to be installed first, and how; empty if nothing."""
        tools = dict.fromkeys(tool for step in self.steps for tool in step.kind.tools)
        return " ".join(f"{tool.name} is missing. {tool.remedy}" for tool in tools if not tool.version())


def transformations() -> dict[str, type[Transformation]]:
    """The usable transformations, by the names that plans use."""
    return {name: kind for name, kind in discover(TRANSFORMATIONS).loaded.items() if _is_usable(kind)}


def broken_transformations() -> dict[str, str]:
    """Why each of the other installed ones cannot be used."""
    plugins = discover(TRANSFORMATIONS)
    unfit = (name for name, kind in plugins.loaded.items() if not _is_usable(kind))
    reason = "it is not a subclass of daitss.plugin.Transformation with `accepts` and `produces`"
    return {**plugins.broken, **dict.fromkeys(unfit, reason)}


def route_of(
    steps: Sequence[str], options: Mapping[str, Value], accept_loss: tuple[str, ...] | None = None
) -> Route:
    """Each step takes those of the options that it declares. All of them must be usable."""
    kinds = transformations()

    def step(name: str) -> Step:
        defaults = kinds[name].defaults
        own = {key: value for key, value in options.items() if defaults.get(key, value) != value}
        return Step(name, kinds[name], own)

    return Route(tuple(map(step, steps)), accept_loss)


def reads(kind: type[Transformation], format: str) -> bool:
    """Whether a plan may give it this format, which is a validator's name or else the plan's own."""
    has_validator = any(getattr(each, "name", None) == format for each in discover(FORMATS).loaded.values())
    return format in kind.accepts or (kind.accepts_unvalidated and not has_validator)


def route_faults(
    steps: Sequence[str], options: Mapping[str, Value], source: str, accept_loss: Sequence[str] | None = None
) -> Iterator[str]:
    """What is wrong with a route for the format `source`. A broken plugin is not the route's fault."""
    kinds, broken = transformations(), broken_transformations()
    if not steps:
        yield f"steps must name at least one transformation. {_reading(source)}"
    for name in steps:
        if name not in kinds and name not in broken:
            yield f"{name!r} is not an installed transformation. {suggestion(name, kinds)}"
    if not (steps and all(name in kinds for name in steps)):
        return
    if not reads(kinds[steps[0]], source):
        yield f"{steps[0]} does not read {source}. {_reading(source)}"
    for first, second in pairwise(steps):
        if (between := kinds[first].produces) not in kinds[second].accepts:
            yield f"{first} makes {between}, which {second} does not read. {_reading(between)}"
    defaults = {key: value for name in steps for key, value in kinds[name].defaults.items()}
    yield from _option_faults(options, defaults)
    losses = dict.fromkeys(loss for name in steps for loss in kinds[name].losses)
    for loss in accept_loss or ():
        if loss not in losses:
            known = f"They can lose: {', '.join(losses)}." if losses else "They declare none."
            yield f"accept_loss: {loss!r} is not a loss of these steps. {known}"


def file_faults(steps: Sequence[str], options: Mapping[str, Value]) -> Iterator[str]:
    """What is wrong with the files that a route's options name."""
    for kind in filter(None, map(transformations().get, steps)):
        try:
            kind.files_for({key: options.get(key, default) for key, default in kind.defaults.items()})
        except UsageError as error:
            yield str(error)


def _option_faults(options: Mapping[str, Value], defaults: Mapping[str, Value]) -> Iterator[str]:
    for key, value in options.items():
        if key not in defaults:
            yield f"{key!r} is not an option of these steps. {suggestion(key, defaults)}"
        elif (wanted := type(defaults[key])) is not type(value) and (wanted, type(value)) != (float, int):
            yield f"The option {key} cannot be {value!r}: it takes a value like {defaults[key]!r}."


def _reading(source: str) -> str:
    able = [name for name, kind in transformations().items() if reads(kind, source)]
    return f"These read {source}: {', '.join(able)}." if able else f"Nothing installed reads {source}."


def _is_usable(kind: object) -> bool:
    is_transformation = isinstance(kind, type) and issubclass(kind, Transformation)
    return is_transformation and hasattr(kind, "accepts") and hasattr(kind, "produces")
