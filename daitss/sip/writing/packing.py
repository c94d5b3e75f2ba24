"""Makes a METS SIP from a plain folder."""

import hashlib
import os
import stat
import tempfile
from collections.abc import Sequence
from pathlib import Path

from daitss.config.deposits import Limits, Profile
from daitss.fixity import verify
from daitss.model import Agreement, Description, Problem, Refused, UsageError
from daitss.model.submission import Claim, SubmittedFile
from daitss.sip.containers import split_suffix
from daitss.sip.containers.base import CHUNK
from daitss.sip.files.limits import NAME_BYTES, LimitCounter
from daitss.sip.files.listing import Listing, list_folder
from daitss.sip.problems import ReadingLog, Unreadable
from daitss.sip.readers.bagit import DECLARATION
from daitss.sip.readers.mets.lookup import has_own_descriptor
from daitss.sip.reading import read_submission
from daitss.sip.stocktaking import refuse_links_that_lead_out

from .descriptor import write_descriptor
from .staging import require_vacant, staged

_NO_LIMITS = Limits(files=2**63, unpacked_bytes=2**63)
_DAMAGE = ("checksum-mismatch", "size-mismatch", "file-missing")
_MOST_NAMED = 50


def pack(
    folder: Path,
    out: Path,
    agreement: Agreement,
    title: str | None = None,
    warnings: list[Problem] | None = None,
) -> Path:
    """Write the SIP `out`: a folder, or the container of its suffix. It appears whole or not at all.

    What is doubtful about checksums that the folder already had is added to `warnings`.
    """
    _check_request(folder, out, agreement)
    listing = _content(folder)
    doubts = _verify_own_checksums(folder)
    if warnings is not None:
        warnings += doubts
    name, _ = split_suffix(out.resolve().name)
    descriptor = _descriptor_name(name, listing)
    with staged(out) as sip:
        files = _copy(listing, sip, descriptor)
        write_descriptor(sip / descriptor, files, Description(title or "", entity_id=name), agreement)
    return out


def _check_request(folder: Path, out: Path, agreement: Agreement) -> None:
    if not (agreement.account.strip() and agreement.project.strip()):
        raise UsageError(
            "The account and the project cannot be blank. Give the codes that the archive gave you."
        )
    if not folder.is_dir():
        raise UsageError(f"{folder} is not a folder. Give the folder that holds the files to pack.")
    if out.resolve().is_relative_to(folder.resolve()):
        raise UsageError(f"{out} is inside {folder}, which is never altered. Choose a place outside it.")
    require_vacant(out)


def _content(folder: Path) -> Listing:
    log = ReadingLog()
    try:
        listing = list_folder(folder, LimitCounter(_NO_LIMITS), log)
    except Unreadable as fault:
        raise Refused(f"{fault.problem.file}: {fault}") from fault
    refuse_links_that_lead_out(listing, log)
    if log.errors:
        raise Refused(_listed(log.errors, folder))
    if not listing.sizes:
        raise Refused(f"{folder} holds no files. A package needs at least one.")
    return listing


def _verify_own_checksums(folder: Path) -> list[Problem]:
    """New checksums of damaged files would vouch for the damage."""
    with tempfile.TemporaryDirectory(prefix="daitss-pack-") as scratch:
        profile = Profile(plain_folders=True, remote_files=True, metadata_only=True)
        found = read_submission(folder.resolve(), Path(scratch), _NO_LIMITS, profile)
    fixities = [verify(file) for file in found.files if file.claims]
    errors = [*found.errors, *(problem for each in fixities for problem in each.problems)]
    if damage := [each for each in errors if each.code in _DAMAGE]:
        raise Refused(
            f"{_listed(damage, folder)}\nNothing was packed, since {folder} fails the checksums "
            "that it already has. Restore those files, or remove the list if it is out of date."
        )
    warnings = (*found.warnings, *(problem for each in fixities for problem in each.doubts))
    return [*errors, *(each for each in warnings if each.code in (*_DAMAGE, "checksum-unverified"))]


def _listed(problems: Sequence[Problem], folder: Path) -> str:
    lines = [
        f"{problem.code}  {problem.file or folder}: {problem.message}" for problem in problems[:_MOST_NAMED]
    ]
    more = [f"There are {len(problems) - _MOST_NAMED:,} more."] if problems[_MOST_NAMED:] else []
    return "\n".join([*lines, *more])


def _descriptor_name(name: str, listing: Listing) -> str:
    """NAME.xml, unless a file has that name already. Then it is another that the reader looks for."""
    taken = {
        path.partition("/")[0].casefold() for path in (*listing.sizes, *listing.empty_folders, *listing.links)
    }
    own = f"{name}.xml"
    if own.casefold() not in taken and len(os.fsencode(own)) <= NAME_BYTES:
        return own
    # METS.xml would lose to a bag, or to a METS file that is named after the package.
    if "mets.xml" not in taken and DECLARATION not in taken and not has_own_descriptor(listing, [name]):
        return "METS.xml"
    raise UsageError(f"The descriptor would be {own}, and the folder has that name. Choose another --out.")


def _copy(listing: Listing, sip: Path, descriptor: str) -> list[SubmittedFile]:
    """Checksums are of the bytes that were copied, even if a file changes meanwhile."""
    files = []
    for folder in listing.empty_folders:
        (sip / folder).mkdir(parents=True)
    for path in listing.sizes:
        source, target, digest = listing.root / path, sip / path, hashlib.sha256()
        target.parent.mkdir(parents=True, exist_ok=True)
        with source.open("rb") as original, target.open("xb") as copy:
            while chunk := original.read(CHUNK):
                digest.update(chunk)
                copy.write(chunk)
            size = copy.tell()
        status, claim = source.stat(), Claim("sha256", digest.hexdigest(), descriptor)
        os.utime(target, ns=(status.st_atime_ns, status.st_mtime_ns))
        target.chmod(status.st_mode & 0o777 | stat.S_IRUSR)
        files.append(SubmittedFile(path, target, size, claims=(claim,), details=listing.details_of(path)))
    for path, destination in listing.links.items():
        (sip / path).parent.mkdir(parents=True, exist_ok=True)
        (sip / path).symlink_to(destination)
    return files
