"""Libraries and external programs, with their versions, and the one way to run a program."""

import os
import re
import shutil
import signal
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ..model import DaitssError


class ToolFailed(DaitssError):
    """A program is missing, overran its time or ended with an error."""


@dataclass(frozen=True)
class Tool:
    """A Python library, named as it is installed. Events record its version."""

    name: str

    def version(self) -> str | None:
        """None when the tool is absent."""
        return _library_version(self.name)

    @property
    def remedy(self) -> str:
        return f"Install the Python package {self.name}."


@dataclass(frozen=True)
class Program(Tool):
    """An external program, found on PATH."""

    command: str
    package: str
    """The Debian package that provides it."""
    version_option: str = "--version"

    def version(self) -> str | None:
        path = shutil.which(self.command)
        return _program_version(path, self.version_option) if path else None

    @property
    def remedy(self) -> str:
        return f"Install it: apt-get install {self.package}"

    def run(
        self,
        arguments: Sequence[str | Path],
        *,
        seconds: float,
        folder: Path | None = None,
        environment: Mapping[str, str] | None = None,
        check: bool = True,
    ) -> subprocess.CompletedProcess[bytes]:
        """Run it with no shell, no input and none of the archive's secrets, ending it after `seconds`."""
        path = shutil.which(self.command)
        if path is None:
            raise ToolFailed(f"{self.name} is not installed. {self.remedy}")
        plain = {"PATH": os.environ.get("PATH", os.defpath), "LANG": "C.UTF-8", **(environment or {})}
        done = run_program([path, *arguments], seconds=seconds, folder=folder, environment=plain)
        if check and done.returncode:
            said = done.stderr.decode(errors="replace").strip()[-500:]
            raise ToolFailed(f"{self.name} ended with status {done.returncode}: {said}")
        return done


def run_program(
    command: Sequence[str | Path],
    *,
    seconds: float,
    folder: Path | None = None,
    environment: Mapping[str, str] | None = None,
) -> subprocess.CompletedProcess[bytes]:
    """Run a command with no shell. If it overruns or is interrupted, end it and all that it started."""
    try:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            process_group=0,
        )
    except OSError as error:
        raise ToolFailed(f"{command[0]} could not be started: {error.strerror}.") from error
    with process:
        try:
            output, errors = process.communicate(timeout=seconds)
        except subprocess.TimeoutExpired:
            raise ToolFailed(f"{Path(command[0]).name} did not finish in {seconds:g} seconds.") from None
        finally:
            if process.returncode is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
    return subprocess.CompletedProcess(command, process.returncode, output, errors)


@cache
def _library_version(name: str) -> str | None:
    from importlib import metadata

    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


@cache
def _program_version(path: str, option: str) -> str | None:
    try:
        done = run_program([path, option], seconds=60)
    except ToolFailed:
        return None
    found = re.search(rb"\d+(?:\.\d+)+", done.stdout + done.stderr)
    return found[0].decode() if found else "unknown"
