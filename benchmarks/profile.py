"""The format profile and the watch, over a million catalogued files."""

from pathlib import Path

from .archives import Row, daitss, fill_catalog, running_archive

PACKAGES, FILES_EACH = 50_000, 20


def run(scratch: Path) -> list[Row]:
    with running_archive(scratch) as archive:
        fill_catalog(archive, PACKAGES, FILES_EACH)
        held = f"{PACKAGES * FILES_EACH:,} files"
        whole = min(daitss(archive, "profile", "--json") for _ in range(3))
        account = min(daitss(archive, "profile", "--account", "LIB1", "--json") for _ in range(3))
        watch = daitss(archive, "watch", "--json")
    return [
        (f"profile of {held}, whole command", f"{whole:.2f} s", "under 1 s"),
        ("profile of one account among them, whole command", f"{account:.2f} s", "under 1 s"),
        (f"watch over {held}, a fifth of them at risk", f"{watch:.1f} s", ""),
    ]
