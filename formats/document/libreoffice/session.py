"""Runs LibreOffice on copies of documents, with a profile of its own."""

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
    ("Common/Security/Scripting", "DisableMacrosExecution", "true"),
    ("Common/Security/Scripting", "MacroSecurityLevel", "3"),
    ("Common/Security/Scripting", "DisableActiveContent", "true"),
    ("Common/Security/Scripting", "BlockUntrustedRefererLinks", "true"),
    # Each has its own number for "never update links".
    ("Writer/Content/Update", "Link", "2"),
    ("Calc/Content/Update", "Link", "1"),
    ("Common/Filter/PDF/Export", "ExportHiddenSlides", "true"),
    ("Common/Filter/PDF/Export", "UseLosslessCompression", "true"),
    ("Common/Filter/PDF/Export", "ReduceImageResolution", "false"),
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
            f'<item oor:path="/org.openoffice.Office.{path}">'
            f'<prop oor:name="{name}"><value>{value}</value></prop></item>'
            for path, name, value in SETTINGS
        )
        (self._profile / "user" / "registrymodifications.xcu").write_text(
            f'<oor:items xmlns:oor="http://openoffice.org/2001/registry">{items}</oor:items>'
        )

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
        readable = [Path(path) for path in SYSTEM]
        program = Path(shutil.which(LIBREOFFICE.command) or "").resolve()
        if program.parent.name == "program":
            readable.append(program.parent.parent)
        confined(run, readable, writable=[self._folder, Path("/dev/null")])


@contextmanager
def session(parent: Path, seconds: float) -> Iterator[Session]:
    with TemporaryDirectory(dir=parent) as folder:
        yield Session(Path(folder).absolute(), seconds)
