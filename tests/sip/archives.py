"""Zips and tars, sound and otherwise."""

import io
import tarfile
import zipfile


def members_of(folder, prefix=""):
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return {f"{prefix}{path.relative_to(folder)}": path.read_bytes() for path in paths}


def zipped(members, method=zipfile.ZIP_DEFLATED, zip64=False):
    """A member's key is its name or a ZipInfo."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            with archive.open(name, "w", force_zip64=zip64) as stream:
                stream.write(content)
    return buffer.getvalue()


def tarred(members, compression=""):
    """A member's key is its name or a TarInfo."""
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=f"w:{compression}") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name) if isinstance(name, str) else name
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def saved(path, content):
    path.write_bytes(content)
    return path


MAKERS = {
    "zip": zipped,
    "zip64": lambda members: zipped(members, zip64=True),
    "stored zip": lambda members: zipped(members, zipfile.ZIP_STORED),
    "bzip2 zip": lambda members: zipped(members, zipfile.ZIP_BZIP2),
    "lzma zip": lambda members: zipped(members, zipfile.ZIP_LZMA),
    "tar": tarred,
    "tar.gz": lambda members: tarred(members, "gz"),
    "tar.bz2": lambda members: tarred(members, "bz2"),
    "tar.xz": lambda members: tarred(members, "xz"),
}
