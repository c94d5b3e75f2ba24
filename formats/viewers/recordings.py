"""Plays sound as MP3, and video as H.264 and AAC in MP4. Every current browser can seek in both."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from daitss.model import Verdict
from daitss.plugin import AccessCopy, Medium, TransformationFailed, Viewer

from ..ffmpeg_inputs import reading
from ..ffmpeg_programs import FFMPEG, FFPROBE, Input

CONTAINERS = (
    *("AVI", "QuickTime", "MP4", "Matroska", "Ogg", "ASF", "MXF"),
    *("MPEG", "MPEG-TS", "DV", "FLV", "RealMedia"),
)
"""These may hold sound, video or both."""
WIDEST = 1280
_NO_METADATA = ("-map_metadata", "-1", "-map_chapters", "-1")
_STEREO = ("-ac", "2", "-ar", "44100", "-b:a", "160k")


def _kinds(verdict: Verdict) -> set[str]:
    return {each.kind for each in verdict.bitstreams}


def _fitted(side: int) -> str:
    """Filters that give whole frames of square pixels, in the even sizes that H.264 needs."""
    scale = f"min(1,{side}/max(iw*sar,ih))"
    size = f"w='max(2,trunc(iw*sar*{scale}/2)*2)':h='max(2,trunc(ih*{scale}/2)*2)'"
    return f"yadif=deint=interlaced,scale={size},setsar=1"


class _Recording(Viewer):
    tools = (FFMPEG, FFPROBE)

    def _report(self, source: Input) -> Any:
        wanted = ["-v", "quiet", "-show_streams", "-show_format", "-of", "json", *source.arguments]
        said = FFPROBE.run(wanted, seconds=self.seconds, check=False).stdout
        return json.loads(said.decode(errors="replace") or "{}")

    def _encode(
        self, source: Input, options: Sequence[str], result: Path, before: Sequence[str] = ()
    ) -> bool:
        """Unlike a conversion for preservation, this goes on past damage."""
        lenient = ["-v", "quiet", "-nostdin", "-y", "-max_error_rate", "1", *before]
        arguments = [*lenient, *source.arguments, *options, *_NO_METADATA, f"file:{result}"]
        done = FFMPEG.run(arguments, seconds=self.seconds, check=False)
        return not done.returncode and result.exists() and result.stat().st_size > 0

    def _copy(self, source: Input, options: Sequence[str], result: Path, sound: list[Any]) -> AccessCopy:
        if not self._encode(source, [*options, "-abort_on", "empty_output"], result):
            raise TransformationFailed("It is damaged, protected or in a coding that FFmpeg cannot decode.")
        note = f"Only the first of its {len(sound)} sound tracks is played." if sound[1:] else ""
        return AccessCopy((result,), note=note)


def _tracks(report: Any, kind: str) -> list[Any]:
    return [
        track
        for track in report.get("streams", ())
        if track.get("codec_type") == kind
        and track.get("codec_name")
        and track.get("channels", 1)
        and not track.get("disposition", {}).get("attached_pic")
    ]


class SoundViewer(_Recording):
    medium = Medium.SOUND
    media_type = "audio/mpeg"
    formats = ("WAVE", "AIFF", "AU", "FLAC", "MP3", *CONTAINERS)
    transformations = ("audio-to-wave",)
    mime_types = ("audio/*",)

    @classmethod
    def shows(cls, verdict: Verdict) -> bool:
        is_container = (verdict.validator or verdict.purported) in CONTAINERS
        return not is_container or _kinds(verdict) & {"audio", "video"} == {"audio"}

    def make(self, source: Path, folder: Path, pages: range) -> AccessCopy:
        recording = reading(source)
        if not (sound := _tracks(self._report(recording), "audio")):
            raise TransformationFailed("FFmpeg finds no sound in it.")
        options = ["-map", f"0:{sound[0]['index']}", "-c:a", "libmp3lame", *_STEREO]
        return self._copy(recording, options, folder / "sound.mp3", sound)


class VideoViewer(_Recording):
    medium = Medium.VIDEO
    media_type, thumbnail_type = "video/mp4", "image/jpeg"
    formats = CONTAINERS
    transformations = ("video-to-ffv1",)
    mime_types = ("video/*",)

    @classmethod
    def shows(cls, verdict: Verdict) -> bool:
        return _kinds(verdict) & {"audio", "video"} != {"audio"}

    def make(self, source: Path, folder: Path, pages: range) -> AccessCopy:
        report = self._report(recording := reading(source))
        pictures, sound = _tracks(report, "video"), _tracks(report, "audio")
        if not (pictures or sound):
            raise TransformationFailed("FFmpeg finds no pictures or sound in it.")
        options = [word for each in (*pictures[:1], *sound[:1]) for word in ("-map", f"0:{each['index']}")]
        options += ["-vf", _fitted(WIDEST), "-fps_mode", "vfr", "-pix_fmt", "yuv420p"]
        options += ["-c:v", "libx264", "-preset", "veryfast", "-crf", "25", "-c:a", "aac", *_STEREO]
        # With its index first, it plays before all of it has come.
        options += ["-max_muxing_queue_size", "9999", "-movflags", "+faststart"]
        return self._copy(recording, options, folder / "video.mp4", sound)

    def thumbnail(self, source: Path, folder: Path, side: int) -> Path:
        report, result = self._report(recording := reading(source)), folder / "frame.jpg"
        # A film often opens in black.
        later = min(30, float(report.get("format", {}).get("duration", 0)) / 10)
        for track in _tracks(report, "video")[:1]:
            options = ["-map", f"0:{track['index']}", "-vf", _fitted(side), "-frames:v", "1", "-q:v", "4"]
            if any(self._encode(recording, options, result, seek) for seek in (["-ss", f"{later:.3f}"], [])):
                return result
        raise TransformationFailed("FFmpeg finds no picture in it.")
