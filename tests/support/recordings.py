"""Short recordings, made by FFmpeg."""

import subprocess
import tempfile
from pathlib import Path


def recorded(extension, *options, video=True, sound=True, seconds=2):
    """A red picture and a tone, in the usual codecs of the format."""
    sources = ["color=red:size=162x122:rate=10"] * video + ["sine"] * sound
    inputs = [word for source in sources for word in ("-f", "lavfi", "-i", source)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"recording.{extension}"
        subprocess.run(["ffmpeg", "-v", "error", *inputs, "-t", str(seconds), *options, path], check=True)
        return path.read_bytes()
