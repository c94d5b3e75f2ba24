"""Reads action plans from TOML, and checks them against the installed plugins."""

from collections.abc import Iterator, Mapping
from difflib import SequenceMatcher
from importlib.resources import files
from pathlib import Path

from daitss.config.reading import read_toml, suggestion, validated
from daitss.model import UsageError
from daitss.plugin import DataFile
from daitss.plugin.discovery import FORMATS, discover

from .plans import Action, ActionPlan, ActionPlans, installed_formats
from .routes import file_faults, route_faults, transformations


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


def _named_as_installed(plan: ActionPlan) -> ActionPlan:
    if plan.document_types:  # They say which files it is for, whatever PUIDs those have.
        return plan.model_copy(update={"puids": ()})
    name = next(
        (name for name in installed_formats() if name.casefold() == plan.format.casefold()), plan.format
    )
    return plan.model_copy(update={"format": name})


def _faults(plan: ActionPlan) -> Iterator[str]:
    formats = installed_formats()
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
