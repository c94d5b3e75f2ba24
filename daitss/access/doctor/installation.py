"""Plugins, their tools and the action plans."""

from collections.abc import Iterator

from daitss.config.home import Home
from daitss.examine.conformance import authorities
from daitss.examine.registry import registry
from daitss.examine.tools import CORE_TOOLS
from daitss.model import DaitssError
from daitss.model.provenance import now
from daitss.plugin import Tool
from daitss.plugin.discovery import ACTIONS, STORAGE_BACKENDS, discover
from daitss.preserve.plan_files import load_plans
from daitss.preserve.routes import broken_transformations, transformations
from daitss.reports.wording import counted
from daitss.sip.readers.registry import NOT_INSTALLED, installed_readers
from daitss.workflows.viewing import viewers

from . import Diagnosis, fault, ok, warning


def examine(home: Home) -> Iterator[Diagnosis]:
    yield from _plugins()
    yield from _tools()
    yield from _plans(home)


def _plugins() -> Iterator[Diagnosis]:
    backends, actions = discover(STORAGE_BACKENDS), discover(ACTIONS)
    packages = installed_readers()
    kinds = {
        "format": (len(registry().validators), registry().broken),
        "conformance checker": (len(authorities().usable), authorities().broken),
        "transformation": (len(transformations()), broken_transformations()),
        "viewer": (len(viewers.installed().loaded), viewers.installed().broken),
        "package reader": (len(packages.readers), packages.broken),
        "storage backend": (len(backends.loaded), backends.broken),
        "rule action": (len(actions.loaded), actions.broken),
    }
    loaded = ", ".join(counted(count, kind) for kind, (count, _) in kinds.items())
    yield fault("plugins", NOT_INSTALLED) if packages.lacks_built_in else ok("plugins", f"Loaded {loaded}.")
    for kind, (_, broken) in kinds.items():
        for name, reason in broken.items():
            yield fault("plugins", f"The {kind} {name} is broken: {reason}. Mend or remove its package.")


def tool_users() -> dict[Tool, list[str]]:
    """Every tool, with the formats, transformations or purposes that need it."""
    users = {tool: [purpose] for tool, purpose in CORE_TOOLS.items()}
    plugins = {kind.name: kind.tools for kind in registry().validators}
    for name, needed in (plugins | {name: kind.tools for name, kind in transformations().items()}).items():
        for tool in needed:
            users.setdefault(tool, []).append(name)
    for tool in {tool for viewer in viewers.installed().loaded.values() for tool in viewer.tools}:
        users.setdefault(tool, []).append("viewing")
    for kind in authorities().usable:
        users.setdefault(kind.tool, []).extend(f"{standard} claims" for standard in kind.standards)
    return users


def _tools() -> Iterator[Diagnosis]:
    users = tool_users()
    missing = [tool for tool in users if not tool.version()]
    yield ok("tools", f"{len(users) - len(missing)} of {len(users)} are present. `daitss tools` lists them.")
    for tool in missing:
        yield warning(
            "tools", f"{tool.name} is missing, and is used by {', '.join(users[tool])}. {tool.remedy}"
        )


def _plans(home: Home) -> Iterator[Diagnosis]:
    try:
        plans = list(load_plans(home.action_plans))
    except DaitssError as error:
        yield fault("action plans", str(error))
        return
    yield ok("action plans", f"{counted(len(plans), 'plan')} in force.")
    if late := [plan.format for plan in plans if plan.review < now().date()]:
        yield warning(
            "action plans",
            f"Past their review date: {', '.join(late)}. Put reviewed plans in {home.action_plans}.",
        )
