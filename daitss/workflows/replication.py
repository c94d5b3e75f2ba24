"""Adds and retires stores. The audit does the copying, since a copy that is lacking is one to repair."""

import re
import shutil
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import tomlkit

from ..catalog import fixity
from ..config.reading import decode_text, suggestion, validated
from ..config.settings import Config, Settings, set_key
from ..config.storage import Store
from ..model import Refused, UsageError
from ..storage.stores import Stores
from . import disk
from .archive import Archive
from .steps import Step
from .survey import state_of
from .task import Task

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")


def replicate(task: Task) -> None:
    """After a change of stores or of N, put the packages that lack a copy first in line for the audit."""
    with task.advancing(Step.CLOSE) as session:
        copies = task.archive.settings.storage.copies
        fixity.revisit_now(session, fixity.short_of(session, copies, task.archive.stores.active))


def spelt(archive: Archive, name: str) -> str:
    """The name as daitss.toml has it, if it does."""
    known = {each.lower().replace("-", "_"): each for each in archive.stores.names}
    return name if name in archive.stores.names else known.get(name.lower().replace("-", "_"), name)


def add_store(archive: Archive, name: str, options: Mapping[str, Any], copies: int | None) -> None:
    """Make a new store or, for a name that is known, put that store or its replacement into service."""
    old = archive.settings.stores.get(name)
    if old is None and not _NAME.fullmatch(name):
        raise UsageError(
            f"{name!r} cannot name a store. Use up to 64 letters, digits, hyphens and underscores."
        )
    online = old is not None and state_of(archive, name).online
    stated = old.model_dump() if old else {}
    store = validated(Store, {**stated, **options, "retired": False}, f"The store {name}")
    if online and store.model_dump() != {**stated, "retired": False}:
        raise Refused(f"The store {name} is online where it is. To move it, add another and retire this one.")
    settings = archive.settings.model_copy(update={"stores": {**archive.settings.stores, name: store}})
    stores = Stores(replace(archive.config, settings=settings))
    if copies:
        _require_enough(len(stores.active), copies)
    changes: dict[tuple[str, ...], Any] = {("stores", name, key): value for key, value in options.items()}
    if old is None:
        changes = {("stores", name, "backend"): store.backend, **changes}
    elif old.retired:
        changes["stores", name, "retired"] = False
    text = _edited(archive.config, changes, copies)
    if not online:
        # Before the marker is written, so that no audit takes a blank disk for one full of damage.
        with archive.transaction() as session:
            stores.state(name)  # Refuses wrong options.
            fixity.mark_unfilled(session, name)
    stores.create(name)
    _save(archive.config, text)


def retire_store(archive: Archive, name: str, copies: int | None) -> None:
    """Give the store no more packages. Refused if too few stores would be left."""
    stores, needed = archive.stores, copies or archive.settings.storage.copies
    if name not in stores.names:
        with archive.transaction() as session:
            if not fixity.stored(session, name):
                raise UsageError(f"daitss.toml has no store {name!r}. {suggestion(name, stores.names)}")
    _require_enough(sum(each != name for each in stores.active), needed)
    changes: dict[tuple[str, ...], Any] = {("stores", name, "retired"): True} if name in stores.names else {}
    _save(archive.config, _edited(archive.config, changes, copies))


def _require_enough(stores: int, copies: int) -> None:
    if stores < copies:
        raise Refused(
            f"Each package needs {copies} copies, but only {stores} of the stores could hold them. "
            "Add one with `daitss store add` first, or give a lower --copies."
        )


def _edited(config: Config, changes: Mapping[tuple[str, ...], Any], copies: int | None) -> str:
    """daitss.toml with these keys set, and its comments kept."""
    path = config.home.settings_file
    document = tomlkit.parse(decode_text(path.read_bytes()))
    for keys, value in changes.items():
        set_key(document, list(keys), value)
    if copies:
        set_key(document, ["storage", "copies"], copies)
    text = tomlkit.dumps(document)
    validated(Settings, tomlkit.parse(text).unwrap(), path)
    return text


def _save(config: Config, text: str) -> None:
    path = config.home.settings_file.resolve()
    with disk.replacing(path) as draft:
        draft.touch(0o600)
        draft.write_text(text, encoding="utf-8")
        shutil.copymode(path, draft)
        disk.sync(draft)
    disk.sync(path.parent)
