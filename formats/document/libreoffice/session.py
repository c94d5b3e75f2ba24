"""Runs LibreOffice on copies of documents, with a profile of its own."""

import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from daitss.plugin import Program, TransformationFailed

from .confinement import confined

LIBREOFFICE = Program("LibreOffice", "soffice", "libreoffice-writer libreoffice-calc libreoffice-impress")
SETTINGS = (
    ("Office.Common/Security/Scripting", "DisableMacrosExecution", "true"),
    ("Office.Common/Security/Scripting", "MacroSecurityLevel", "3"),
    ("Office.Common/Security/Scripting", "DisableActiveContent", "true"),
    ("Office.Common/Security/Scripting", "BlockUntrustedRefererLinks", "true"),
    # Each has its own number for "never update links".
    ("Office.Writer/Content/Update", "Link", "2"),
    ("Office.Calc/Content/Update", "Link", "1"),
    ("Office.Common/Filter/PDF/Export", "ExportHiddenSlides", "true"),
    ("Office.Common/Filter/PDF/Export", "UseLosslessCompression", "true"),
    ("Office.Common/Filter/PDF/Export", "ReduceImageResolution", "false"),
    # After what it takes for an upgrade, it would test its graphics.
    ("Setup/Product", "ooSetupLastVersion", "9999.0"),
)
SYSTEM = (
    *("/usr", "/bin", "/lib", "/lib64", "/proc", "/sys", "/dev/urandom", "/dev/random"),
    *("/etc/ld.so.cache", "/etc/nsswitch.conf", "/etc/passwd", "/etc/localtime", "/etc/papersize"),
    *(
        "/etc/fonts",
        "/var/cache/fontconfig",
        "/etc/libreoffice",
        "/var/lib/libreoffice",
        "/var/spool/libreoffice",
    ),
)


class Session:
    def __init__(self, folder: Path, seconds: float) -> None:
        self._folder, self._seconds = folder, seconds
        self._profile = folder / "profile"
        (self._profile / "user").mkdir(parents=True)
        items = "".join(
            f'<item oor:path="/org.openoffice.{path}">'
            f'<prop oor:name="{name}"><value>{value}</value></prop></item>'
            for path, name, value in SETTINGS
        )
        (self._profile / "user" / "registrymodifications.xcu").write_text(
            f'<oor:items xmlns:oor="http://openoffice.org/2001/registry">{items}</oor:items>'
        )
        # Unless a profile bears its build, LibreOffice clears the profile's extensions and starts again.
        if build := _build():
            (self._profile / "user" / "extensions").mkdir()
            (self._profile / "user" / "extensions" / "buildid").write_bytes(build)

    def convert(self, document: Path, extension: str, target: str) -> Path:
        """Convert a document whose true extension is `extension`. The result lasts until the next call."""
        # Every copy has one name, since a header or footer may print it.
        copy = Path(shutil.copyfile(document, self._folder / f"document.{extension}"))
        result = self._folder / "converted" / f"document.{target}"
        result.unlink(missing_ok=True)
        self._run(["--convert-to", target, "--outdir", result.parent.name, copy.name])
        if not result.exists():  # It ends with a status of 0 all the same.
            raise TransformationFailed("LibreOffice could not open the document.")
        return result

    def _run(self, arguments: Sequence[str]) -> None:
        run = partial(
            LIBREOFFICE.run,
            [f"-env:UserInstallation={self._profile.as_uri()}", "--headless", "--norestore", *arguments],
            seconds=self._seconds,
            folder=self._folder,
            environment={"HOME": str(self._folder), "TMPDIR": str(self._folder)},
        )
        readable = [*map(Path, SYSTEM), *filter(None, [_installation()])]
        confined(run, readable, writable=[self._folder, Path("/dev/null")])


def _installation() -> Path | None:
    program = Path(shutil.which(LIBREOFFICE.command) or "").resolve()
    return program.parent.parent if program.parent.name == "program" else None


def _build() -> bytes:
    """Empty if it cannot be told, which costs only time."""
    installation = _installation()
    if installation is None or not (versions := installation / "program" / "versionrc").is_file():
        return b""
    found = re.search(rb"(?m)^buildid=(.*\S)", versions.read_bytes())
    return found[1] if found else b""


@contextmanager
def session(parent: Path, seconds: float) -> Iterator[Session]:
    with TemporaryDirectory(dir=parent) as folder:
        yield Session(Path(folder).absolute(), seconds)
