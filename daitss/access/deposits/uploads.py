"""Depositing files that arrive over the web."""

import re
import shutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from daitss.access.actor import Actor
from daitss.jobs.scratch import scratch_folder
from daitss.model import Refused, UsageError
from daitss.model.submission import Claim, FileDetails
from daitss.reports.wording import size_in_words
from daitss.sip import sidecars
from daitss.sip.containers import families
from daitss.workflows.preprocessing import intake

from .deposit_form import CheckedForm, DepositForm, check
from .deposits import deposit
from .upload_paths import Paths

_LONGEST_NAME = 200
_MOST_FILES = 100_000
_SUFFIXES = re.compile(r"(\.tar)?\.\w{1,8}$", re.IGNORECASE | re.ASCII)


@dataclass(frozen=True)
class SentFile:
    path: str
    chunks: Iterable[bytes]


def safe_name(given: str) -> str:
    """The last part of what the sender called it, as a name that any folder can hold."""
    last = re.split(r"[/\\]", given)[-1]
    name = re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", "_", last).strip().lstrip(". ")
    if not name:
        raise _nameless()
    suffix = found[0] if (found := _SUFFIXES.search(name)) else ""
    stem = name.removesuffix(suffix).encode()[:_LONGEST_NAME]
    return stem.decode(errors="ignore") + suffix


def _nameless() -> UsageError:
    return UsageError(f"The upload has no file name. Choose files, a folder, or a {' or '.join(families())}.")


def most_files(actor: Actor) -> int:
    return min(_MOST_FILES, actor.archive.settings.limits.files)


def require_room(actor: Actor, size: int) -> None:
    """Before the first byte, so that nobody uploads for an hour in vain."""
    if size > shutil.disk_usage(actor.archive.home.work).free:
        raise Refused(
            f"The archive has no room for {size_in_words(size)} just now. Tell an operator, or send less."
        )


def require_deposit(form: CheckedForm, sizes: Mapping[str, int]) -> None:
    """Refuses files that can make no deposit, whatever their bytes."""
    if not sizes:
        raise _nameless()
    if len(sizes) == 1 and not any(sizes.values()):
        raise UsageError(f"{safe_name(next(iter(sizes)))} is empty. Check that it was saved whole.")
    if form.signature and not _is_one_file(form, sizes):
        raise UsageError("A signature is of one file, such as a zip. Choose that file alone.")


def upload(actor: Actor, form: DepositForm, files: Iterable[SentFile], size: int = 0) -> str:
    """Returns the IEID. No file is asked for unless the form is in order; if one fails, nothing stays.

    `size` is what the sender says that they come to.
    """
    checked, paths = check(actor, form), Paths(most_files(actor))
    sizes: dict[str, int] = {}
    with scratch_folder(actor.archive.home.work, intake.new_ieid(), "arriving") as folder:
        for file in files:
            if not sizes:
                require_room(actor, size)
            target = folder / paths.add(file.path)
            target.parent.mkdir(parents=True, exist_ok=True)
            with target.open("xb") as opened:
                opened.writelines(file.chunks)
                sizes[file.path] = opened.tell()
        require_deposit(checked, sizes)
        # A form brings no dates, and the time at which a file was saved here is not the file's.
        return deposit_files(actor, checked, folder, dict.fromkeys(sizes, FileDetails()))


def _is_one_file(form: CheckedForm, paths: Iterable[str]) -> bool:
    first, *more = paths
    return not (more or "/" in first or form.into)


def deposit_files(
    actor: Actor,
    form: CheckedForm,
    folder: Path,
    details: Mapping[str, FileDetails],
    claims: Mapping[str, Claim] | None = None,
    announce: Callable[[str], None] = lambda ieid: None,
) -> str:
    """Move the files of `folder`, which are the keys of `details`, into a deposit. Returns its IEID.

    One file is deposited as itself, and one folder as itself, just as `daitss ingest` would take them.
    Anything else goes into a folder that is made for it. `announce` is told the IEID before anything moves.
    """
    first = next(iter(details))
    top, is_single = first.partition("/")[0], _is_one_file(form, details)
    is_one_folder = all(path.startswith(f"{top}/") for path in details)
    # A folder that is added to a package stays a folder in it, unless it is the package's own again.
    if is_single or (
        is_one_folder and not form.into and (not form.arrival.update or top == form.updated_name)
    ):
        source, name, below = folder / top, _name_from(top), ""
    else:
        title = next((value for field, value in form.arrival.settings if field == "title"), "")
        source, name, below = folder, _name_from(title or f"{Path(top).stem} and others"), form.into

    def inside(path: str) -> str:
        return name if is_single else str(Path(below) / (folder / path).relative_to(source))

    def fill(arriving: Path) -> None:
        announce(arriving.parent.name)
        target = arriving / name / below
        target.parent.mkdir(parents=True, exist_ok=True)
        source.rename(target)
        if form.signature:
            (arriving / f"{name}{sidecars.SIGNATURE_SUFFIXES[0]}").write_bytes(form.signature)

    arrival = replace(
        form.arrival,
        details={inside(path): each for path, each in details.items()},
        listed=tuple((inside(path), claim) for path, claim in (claims or {}).items()),
    )
    return deposit(actor, name, fill, form.account, form.project, arrival)


def _name_from(words: str) -> str:
    return safe_name(re.sub(r"[/\\]", "_", words).strip(". ") or "files")
