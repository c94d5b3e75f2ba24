"""Every sandbox imports every format at its start, so a decoder is loaded only for a file that needs it."""

import subprocess
import sys

from tests.formats.audio.samples import wave
from tests.formats.image.samples import png, tiff

VALIDATE = """
import pathlib, sys
from importlib.metadata import entry_points

plugins = {
    entry.name: entry.load()
    for group in ("daitss.formats", "daitss.transformations")
    for entry in entry_points(group=group)
    if entry.module.startswith(("daitss_formats.image", "daitss_formats.audio", "daitss_formats.video"))
}
for path in map(pathlib.Path, sys.argv[1:]):
    assert not [each for each in plugins[path.name](path).parse() if hasattr(each, "severity")]
print(*sys.modules)
"""
DECODERS = {"PIL", "av", "imagecodecs", "jpylyzer", "numpy", "simplejpeg", "tifffile"}


def test_no_decoder_is_loaded_for_files_that_need_none(tmp_path):
    samples = {tmp_path / "tiff": tiff(), tmp_path / "png": png(), tmp_path / "wave": wave()}
    for path, content in samples.items():
        path.write_bytes(content)
    done = subprocess.run([sys.executable, "-c", VALIDATE, *samples], capture_output=True, check=True)
    assert not DECODERS & set(done.stdout.decode().split())
