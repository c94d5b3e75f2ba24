"""`daitss formats` and `daitss tools`: what this installation can do."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from daitss.cli.output import Json, complain, emit, say, say_table

if TYPE_CHECKING:
    from daitss.examine.registry import Validator
    from daitss.preserve.plans import Action, ActionPlan

app = typer.Typer()

_PUIDS_SHOWN = 2


@app.command()
def formats(context: typer.Context, as_json: Json = False) -> None:
    """List each format with its PUIDs, MIME types and what the archive can promise for it."""
    from daitss.config.home import Home
    from daitss.examine.registry import registry
    from daitss.preserve.plan_files import load_plans

    plans, rows = load_plans(Home(Path(context.obj)).action_plans), []
    validators = {kind.name: kind for kind in registry().validators}
    # A plan for some document types has a name of its own, and their carrier's validator.
    kinds = {plan.format: validators.get(plan.validator) for plan in plans if plan.action} | validators
    for name in sorted(kinds, key=str.casefold):
        record = _format_record(name, kinds[name], [plan for plan in plans if plan.format == name])
        if as_json:
            emit(record)
        more = len(record["puids"]) - _PUIDS_SHOWN
        puids = " ".join(record["puids"][:_PUIDS_SHOWN]) + (f" +{more}" if more > 0 else "")
        facts = (record["risk"], record["highest_level"], "; ".join(record["promises"]))
        mime = next(iter(record["mime_types"]), "")
        rows.append((name, puids, *facts, mime, ", ".join(record["renderers"][:2])))
    if not as_json:
        say_table(("FORMAT", "PUIDS", "RISK", "LEVEL", "THE ARCHIVE WILL", "MIME TYPE", "OPENS IN"), rows)
        say("\nLEVEL is the highest ingest level that the format can reach here. Any other format reaches 1.")
    for name, reason in registry().broken.items():
        complain(f"The format plugin {name} is broken: {reason}. Mend or remove its package.")


def _format_record(name: str, kind: "Validator | None", plans: "list[ActionPlan]") -> dict[str, Any]:
    """`kind` is None for a format that has a route and no validator."""
    from daitss.examine.levels import highest_level
    from daitss.model import IngestLevel

    puids = kind.puids if kind else [puid for plan in plans for puid in plan.puids]
    if kind and kind.name != name:
        puids = kind.puids[:1]
    levels = {puid: int(highest_level(kind, puid) if kind else IngestLevel.IDENTIFIED) for puid in puids}
    level = highest_level(kind) if kind else IngestLevel.IDENTIFIED
    if kind and (missing := [tool.name for tool in kind.tools if not tool.version()]):
        examination = f"validate (needs {', '.join(missing)})"
    else:
        examination = "validate" if level > IngestLevel.IDENTIFIED else "identify"
    actions = [action for plan in plans for action in plan.action]
    return {
        "format": name,
        "puids": puids,
        "document_types": [each for plan in plans for each in plan.document_types],
        "mime_types": kind.mime_types if kind else (),
        "extensions": kind.extensions if kind else (),
        "risk": plans[0].risk if plans else "unrated",
        "plans": [plan.label for plan in plans],
        "promises": [examination, *dict.fromkeys(_promise(action) for action in actions if action.enabled)],
        "options": [_promise(action) for action in actions if not action.enabled],
        "highest_level": int(level),
        "highest_levels": levels,
        "tolerates": [*dict.fromkeys(code for plan in plans for code in plan.tolerate)],
        "renderers": [*dict.fromkeys(each for plan in plans for each in plan.renderers)],
    }


@app.command()
def tools(as_json: Json = False) -> None:
    """List each tool with its version and whether it is present."""
    from daitss.access.doctor.installation import tool_users
    from daitss.preserve.routes import broken_transformations

    users, rows = tool_users(), []
    for tool in sorted(users, key=lambda tool: tool.name.casefold()):
        version = tool.version()
        remedy = None if version else tool.remedy
        if as_json:
            state = {"tool": tool.name, "version": version, "present": bool(version)}
            emit({**state, "used_by": users[tool], "remedy": remedy})
        rows.append(
            (tool.name, version or "missing", ". ".join(filter(None, [", ".join(users[tool]), remedy])))
        )
    if not as_json:
        say_table(("TOOL", "VERSION", "USED BY"), rows)
    for name, reason in broken_transformations().items():
        complain(f"The transformation {name} is broken: {reason}. Mend or remove its package.")


def _promise(action: "Action") -> str:
    from daitss.preserve.routes import transformations

    if not action.steps:
        return action.kind
    kinds = transformations()
    missing = [name for name in action.steps if name not in kinds] or [
        tool.name for name in action.steps for tool in kinds[name].tools if not tool.version()
    ]
    extent = " some" if action.when or action.unless else ""
    needs = f" (needs {', '.join(missing)})" if missing else ""
    return f"{action.kind}{extent} by {' > '.join(action.steps)}{needs}"
