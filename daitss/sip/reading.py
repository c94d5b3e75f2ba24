"""Reads a package of any kind into one Submission."""

from pathlib import Path

from ..config.deposits import Limits, Profile
from ..model import Unavailable
from ..model.submission import Submission
from .bag import Bag
from .inventory import Inventory
from .mets.package import MetsPackage, named_after
from .opening import Opened, open_package, package_name
from .remarks import Remarks, Unreadable


def read_submission(
    path: Path, scratch: Path, limits: Limits, profile: Profile, schemas: Path | None = None
) -> Submission:
    """Never alters `path`, and writes only below `scratch`. A package's faults are in the result's `errors`."""
    remarks = Remarks()
    try:
        opened = open_package(path, scratch, limits, remarks)
        inventory = Inventory(opened.listing, remarks)
        mets = MetsPackage(inventory, limits)
        where = None
        try:
            if opened.is_bag:
                mets.description = Bag(inventory, limits).read()
                where = "a manifest"
            else:
                mets.read(descriptor := _descriptor(opened))
                where = descriptor
        except Unreadable as stop:
            remarks.errors.append(stop.problem)
        inventory.keep_undescribed(where)
    except Unreadable as stop:
        return Submission(package_name(path), path, errors=(*remarks.errors, stop.problem))
    except OSError as error:
        raise Unavailable(f"{path} could not be read or unpacked: {error}. Check the disk.") from error
    return Submission(
        package_name(path),
        opened.listing.root,
        (*inventory.described.values(), *opened.beside),
        tuple(opened.listing.empty_folders),
        mets.description,
        tuple(dict.fromkeys(mets.agreements)),
        tuple(remarks.errors),
        tuple(remarks.warnings),
        tuple(remarks.events),
    )


def _descriptor(opened: Opened) -> str:
    found = opened.descriptors or named_after(opened.listing, [*opened.names, "METS"])[:1]
    if len(found) != 1:
        raise Unreadable("descriptor-missing", f"Add {opened.names[0]}.xml at the top of the package.")
    return found[0]
