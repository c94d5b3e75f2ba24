"""AVI, QuickTime and MP4 to FFV1 and PCM in Matroska."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path

from daitss.plugin import Comparison, Conversion, Transformation, TransformationFailed

from ..ffmpeg_programs import (
    FFMPEG,
    FFPROBE,
    Input,
    Measurement,
    Track,
    compare_sound,
    measure,
    probe,
    transcode,
)
from .avi import Avi
from .matroska import Matroska
from .mp4 import Mp4
from .pixels import carriage, depth, repacking
from .quicktime import QuickTime

EVERY_FRAME = ("-fps_mode", "passthrough", "-enc_time_base:v", "1:1000", "-autoscale", "0")
"""No frame is dropped, repeated or resized, and each keeps its time to Matroska's millisecond."""
TIME_SLACK = 0.002
LEAST_SLICED = 16
"""FFV1 version 3 cuts each frame into slices, for which a smaller frame has no room."""


class VideoToFfv1(Transformation):
    accepts = (Avi.name, QuickTime.name, Mp4.name)
    produces = Matroska.name
    tools = (FFMPEG, FFPROBE)

    def convert(self, source: Path, folder: Path) -> Conversion:
        original = _reading(source)
        tracks = probe(original, self.seconds)
        result = folder.absolute() / "movie.mkv"
        container = ["-fflags", "+bitexact", "-f", "matroska", f"file:{result}"]
        transcode(original, [*self.encoding(tracks), *EVERY_FRAME, *container], self.seconds)
        notes = ("The timecode track is kept as a tag that gives its start.",) if _timecode(tracks) else ()
        return Conversion(result, notes=notes)

    def encoding(self, tracks: Sequence[Track]) -> list[str]:
        """The options that tell ffmpeg which tracks to write, and how."""
        options: list[str] = []
        for number, track in enumerate(_played(tracks)):
            options += ["-map", f"0:{track.index}"]
            if track.kind == "audio":
                options += [f"-c:{number}", track.pcm_encoder]
            elif track.kind == "video":
                options += _picture_options(number, track)
            else:
                raise track.cannot_carry("only pictures and sound can be carried over")
        if not options:
            raise TransformationFailed("The movie has no pictures or sound to convert.")
        return [*options, "-metadata", f"timecode={_timecode(tracks)}"]

    def compare(self, source: Path, result: Conversion) -> Iterator[Comparison]:
        inputs = _reading(source), Input(result.main, "matroska")
        before, after = (probe(each, self.seconds) for each in inputs)
        if _timecode(before):
            yield Comparison.exact("timecode", _timecode(before), _timecode(after))
        before, after = _played(before), _played(after)
        kinds = Comparison.exact("tracks", *(", ".join(one.kind for one in side) for side in (before, after)))
        yield kinds
        if not kinds.preserved:
            return
        old, new = (
            measure(each, _selection(before, side), self.seconds)
            for each, side in zip(inputs, (before, after), strict=True)
        )
        for number, tracks in enumerate(zip(before, after, strict=True)):
            name, measured = f"track {tracks[0].index + 1} ", (old[number], new[number])
            starts = (float(side[number].start - side[0].start) for side in (old, new))
            yield _near(f"{name}start", *starts, slack=TIME_SLACK)
            if tracks[0].kind == "audio":
                yield Comparison.exact(
                    f"{name}sample rate", *(int(one.report["sample_rate"]) for one in tracks)
                )
                yield from compare_sound(name, tracks, measured)
            else:
                yield from _compare_pictures(name, tracks, measured)


def _reading(path: Path) -> Input:
    with path.open("rb") as file:
        head = file.read(4096)
    if Avi.recognises(head, path):
        return Input(path, "avi")
    if QuickTime.recognises(head, path) or Mp4.recognises(head, path):
        return Input(path, "mov", ("-enable_drefs", "0"))
    raise TransformationFailed("The file is not AVI, QuickTime or MP4.")


def _played(tracks: Sequence[Track]) -> list[Track]:
    """All but a timecode track that does no more than count on from its start, which a tag can say."""
    start = _timecode(tracks)
    return [
        track
        for track in tracks
        if (track.kind, track.report.get("nb_frames"), track.tag("timecode")) != ("timecode", "1", start)
    ]


def _timecode(tracks: Sequence[Track]) -> str:
    return next(filter(None, (track.tag("timecode") for track in tracks)), "")


def _picture_options(number: int, track: Track) -> list[str]:
    report = track.report
    settings = {
        "c": "ffv1",
        "filter": repacking(carriage(track).stored),
        "color_range": report.get("color_range", "unknown"),
        "level": "3" if min(report["width"], report["height"]) >= LEAST_SLICED else "1",
        "g": "1",
    }
    return [word for name, value in settings.items() for word in (f"-{name}:{number}", value)]


def _selection(originals: Sequence[Track], tracks: Sequence[Track]) -> list[str]:
    options = list(EVERY_FRAME)
    for number, (original, track) in enumerate(zip(originals, tracks, strict=True)):
        options += ["-map", f"0:{track.index}"]
        if track.kind == "video":
            options += [f"-filter:{number}", repacking(carriage(original).compared)]
    return options


def _compare_pictures(
    name: str, tracks: tuple[Track, Track], measured: tuple[Measurement, Measurement]
) -> Iterator[Comparison]:
    yield Comparison.exact(
        f"{name}dimensions", *("{width}x{height}".format_map(one.report) for one in tracks)
    )
    had, has = map(depth, tracks)
    yield Comparison(f"{name}bit depth", had, has, has >= had)
    yield Comparison.exact(f"{name}rotation", *map(_rotation, tracks))
    # Matroska gives the shape as a display width in whole pixels.
    yield _near(f"{name}pixel aspect", *map(_pixel_aspect, tracks), slack=1 / tracks[0].report["width"])
    for key in ("color_range", "color_space", "color_primaries", "color_transfer"):
        if tracks[0].report.get(key, "unknown") not in ("unknown", "reserved"):
            label = name + key.replace("color_", "colour ")
            yield Comparison.exact(label, *(one.report.get(key, "unknown") for one in tracks))
    yield Comparison.exact(f"{name}frame count", *(one.frames for one in measured))
    yield Comparison.exact(f"{name}frame times", *(one.times.hexdigest() for one in measured))
    yield Comparison.exact(f"{name}pixels", *(one.digest for one in measured))
    # The frame times are exact, so the durations can differ only in how long the last frame is shown.
    durations = [_duration(track) for track in tracks]
    yield _near(f"{name}duration", *durations, slack=TIME_SLACK + durations[0] / max(measured[0].frames, 1))


def _near(name: str, source: float, result: float, *, slack: float) -> Comparison:
    return Comparison(name, round(source, 6), round(result, 6), abs(source - result) <= slack)


def _rotation(track: Track) -> int:
    return sum(int(data.get("rotation", 0)) for data in track.report.get("side_data_list", ())) % 360


def _pixel_aspect(track: Track) -> float:
    return float(Fraction(track.report.get("sample_aspect_ratio", "1:1").replace(":", "/"))) or 1.0


def _duration(track: Track) -> float:
    if "duration" in track.report:
        return float(track.report["duration"])
    # FFmpeg tags each Matroska track with the time at which it ends.
    hours, minutes, seconds = map(float, (track.tag("duration") or "0:0:0").split(":"))
    return 3600 * hours + 60 * minutes + seconds - float(track.report.get("start_time", 0))
