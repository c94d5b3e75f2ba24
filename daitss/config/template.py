"""The commented daitss.toml of a new archive, made from the settings' own descriptions."""

import json
import textwrap
from collections.abc import Iterator

from .reading import Section
from .settings import Settings

_HEADING = """\
# The settings of a DAITSS archive. A commented key shows its default.
# DAITSS_SECTION__KEY in the environment overrides a key, as in DAITSS_VIRUS__UNSCANNED=hold.
"""


def settings_text(copies: int) -> str:
    lines = [_HEADING]
    for name, field in Settings.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            lines += [
                f"[{name}]",
                *_keys(field.annotation, {"copies": copies} if name == "storage" else {}),
                "",
            ]
    lines.append("# Put each store on a disk or service of its own; `daitss store add` makes further ones.")
    for number in range(1, copies + 1):
        lines += [f"[stores.copy-{number}]", 'backend = "filesystem"', f'path = "stores/copy-{number}"', ""]
    return "\n".join(lines)


def _keys(section: type[Section], stated: dict[str, int]) -> Iterator[str]:
    for key, field in section.model_fields.items():
        yield textwrap.fill(field.description or "", 100, initial_indent="## ", subsequent_indent="## ")
        default = json.dumps(field.get_default(call_default_factory=True))
        yield f"{key} = {stated[key]}" if key in stated else f"# {key} = {default}"
