"""Writes the files that every later package relies on."""

import os
from pathlib import Path


def write_whole(path: Path, content: bytes) -> None:
    """No reader, other writer or loss of power leaves a part of `content` at `path`."""
    draft = path.with_name(f".{os.urandom(8).hex()}.new")
    try:
        with draft.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
