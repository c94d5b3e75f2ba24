"""The formats that `video-to-ffv1` reads, as real files have them, and what it refuses to read."""

import subprocess

import pytest
from daitss_formats.audio.to_wave import AudioToWave
from daitss_formats.video.asf import Asf
from daitss_formats.video.matroska import Matroska
from daitss_formats.video.mpeg_ts import TransportStream
from daitss_formats.video.streamed import Flv, RealMedia
from daitss_formats.video.to_ffv1 import VideoToFfv1

from daitss.model import Format, IngestLevel, Status, Verdict
from daitss.plugin import Audio, Bitstream, TransformationFailed, Video
from daitss.preserve.plan_files import load_plans
from tests.formats.audio.samples import converted, encoded, written
from tests.formats.video.samples import avi, quicktime, with_external_media
from tests.support.parsing import parse

PICTURES = "-f lavfi -i testsrc=s=48x32:r=25:d=1"
SOUND = "-f lavfi -i sine=r=48000:d=1"
GAP = "-vf select=not(between(n\\,3\\,15)) -fps_mode passthrough"
BT_709 = "-color_primaries bt709 -color_trc bt709 -colorspace bt709 -movflags write_colr"
PACKET = 188


def broadcast():
    """With open groups of pictures."""
    return encoded("a.ts", f"{PICTURES} {SOUND} -bf 2 -g 6 -q 1")


MOVIES = {
    "realmedia": lambda: encoded("a.rm", f"{PICTURES} {SOUND} -c:v rv20"),
    "wmv of varying rate": lambda: encoded("a.wmv", f"{PICTURES} {SOUND} {GAP}"),
    "flv whose sound begins late": lambda: encoded(
        "a.flv", f"-f lavfi -i testsrc=s=48x32:r=2:d=12 -itsoffset 10 {SOUND} -c:a aac"
    ),
    "flv of sound alone": lambda: encoded("a.flv", f"{SOUND} -ar 8000 -c:a nellymoser"),
    "mpeg-1 program": lambda: encoded("a.mpg", f"{PICTURES} {SOUND} -bf 2"),
    "mpeg-2 elementary": lambda: encoded("a.m2v", f"{PICTURES} -bf 2 -timecode 10:00:00:00"),
    "dvd with surround sound": lambda: encoded(
        "a.vob", f"{PICTURES} {SOUND} -ac 6 -c:a ac3 -aspect 16:9 -f dvd"
    ),
    "broadcast cut at both ends": lambda: broadcast()[25 * PACKET : -9 * PACKET],
    "broadcast whose clock starts again": lambda: broadcast() * 2,
    "dv": lambda: encoded("a.dv", f"{PICTURES} {SOUND} -t 0.12 -s 720x576 -pix_fmt yuv420p -ac 2"),
    "mxf": lambda: encoded("a.mxf", f"{PICTURES} {SOUND} -bf 2 -timecode 10:00:00:00"),
    "rgb with a spare byte": lambda: encoded("a.avi", f"{PICTURES} -c:v huffyuv"),
    "rgb whose wrapper names a matrix": lambda: encoded("a.mov", f"{PICTURES} -c:v qtrle {BT_709}"),
    "a format that nothing here knows": lambda: encoded("a.nut", f"{PICTURES} {SOUND}"),
}


@pytest.mark.parametrize("case", MOVIES)
def test_a_sound_movie_raises_no_alarm(tmp_path, case):
    result, losses = converted(VideoToFfv1(), written(tmp_path, MOVIES[case]()), tmp_path)
    assert (losses, parse(Matroska, result).status) == (set(), "valid")


def test_a_track_that_a_broadcast_only_announces_is_not_missed(tmp_path):
    data = broadcast()
    packets = (data[at : at + PACKET] for at in range(0, len(data), PACKET))
    source = written(tmp_path, b"".join(one for one in packets if int.from_bytes(one[1:3]) & 0x1FFF != 0x101))
    result, losses = converted(VideoToFfv1(), source, tmp_path)
    counts = [
        (len(one.of(Video)), len(one.of(Audio)))
        for one in (parse(TransportStream, source), parse(Matroska, result))
    ]
    assert (losses, counts) == (set(), [(1, 0), (1, 0)])


@pytest.mark.parametrize(
    ("kind", "extension", "puid"),
    [(RealMedia, "rm", "x-fmt/190"), (Flv, "flv", "x-fmt/382"), (Asf, "asf", "fmt/131")],
)
@pytest.mark.parametrize(("pictures", "step"), [("", "audio-to-wave"), (PICTURES, "video-to-ffv1")])
def test_the_plans_send_sound_alone_to_wave(tmp_path, kind, extension, puid, pictures, step):
    parsed = parse(kind, written(tmp_path, encoded(f"a.{extension}", f"{pictures} {SOUND} -ar 44100")))
    assert parsed.status == ("valid" if kind is Asf else "unchecked")
    verdict = Verdict(
        Format(kind.name, puid),
        Status.UNCHECKED,
        IngestLevel.IDENTIFIED,
        validator=kind.name,
        metadata=parsed.metadata,
    )
    plan = load_plans(None).treating(verdict)
    assert [one.steps for kind in ("migrate", "normalize") for one in plan.actions_for(kind, verdict)] == [
        (step,)
    ]


@pytest.mark.parametrize(
    ("kind", "puid", "name", "options", "action"),
    [
        (Asf, "fmt/132", "a.wma", "", "migrate"),
        (Asf, "fmt/133", "a.wmv", PICTURES, "migrate"),
        (Flv, "x-fmt/382", "a.flv", f"{PICTURES} -ar 44100", "normalize"),
        (Flv, "x-fmt/382", "a.flv", f"{PICTURES} -ar 8000 -c:a nellymoser", "migrate"),
        (Flv, "x-fmt/382", "a.flv", "-ar 8000 -c:a nellymoser", "migrate"),
    ],
    ids=["WMA", "WMV", "FLV of published codecs", "FLV with Nellymoser", "FLV of Nellymoser alone"],
)
def test_the_plans_migrate_unpublished_codecs(tmp_path, kind, puid, name, options, action):
    parsed = parse(kind, written(tmp_path, encoded(name, f"{SOUND} {options}")))
    streams = tuple(each.record() for each in parsed.of(Bitstream))
    found = {"validator": kind.name, "metadata": parsed.metadata, "bitstreams": streams}
    verdict = Verdict(Format(kind.name, puid), Status.UNCHECKED, IngestLevel.IDENTIFIED, **found)
    plan = load_plans(None).treating(verdict)
    assert [each for each in ("migrate", "normalize") if list(plan.actions_for(each, verdict))] == [action]


@pytest.mark.parametrize("transformation", [VideoToFfv1, AudioToWave])
@pytest.mark.parametrize(
    "playlist",
    [
        "ffconcat version 1.0\nfile other.avi\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{folder}/other.avi\n#EXT-X-ENDLIST\n",
    ],
    ids=["concat", "hls"],
)
def test_a_playlist_is_refused_though_its_file_is_there(tmp_path, transformation, playlist):
    (tmp_path / "other.avi").write_bytes(avi())
    source = written(tmp_path, playlist.format(folder=tmp_path).encode()).rename(tmp_path / "list.m3u8")
    with pytest.raises(TransformationFailed, match="no sound or pictures in the file itself"):
        transformation().convert(source, tmp_path)


def test_a_movie_whose_samples_are_in_another_file_is_refused(tmp_path):
    (tmp_path / "other.mov").write_bytes(quicktime())
    with pytest.raises(TransformationFailed, match="in other files"):
        VideoToFfv1().convert(written(tmp_path, with_external_media(quicktime(), b"other.mov")), tmp_path)


def test_damage_fails_in_the_same_words_wherever_the_file_is(tmp_path_factory):
    data = encoded("a.flv", f"{PICTURES} -c:v flashsv")
    damaged = (
        data[: len(data) // 2]
        + bytes(byte ^ 0xFF for byte in data[len(data) // 2 :][:900])
        + data[len(data) // 2 + 900 :]
    )
    messages = set()
    for folder in map(tmp_path_factory.mktemp, ("one", "other")):
        with pytest.raises(TransformationFailed, match="FFmpeg failed") as raised:
            VideoToFfv1().convert(written(folder, damaged), folder)
        messages.add(str(raised.value))
    assert len(messages) == 1


def test_the_tracks_are_described_before_the_frames_even_when_their_header_has_grown(tmp_path):
    source = tmp_path / "interlaced.mov"
    pictures = ["-f", "lavfi", "-i", "testsrc=s=96x64:d=0.2", "-c:v", "mjpeg", "-field_order", "bb"]
    subprocess.run(["ffmpeg", "-v", "error", *pictures, source], check=True)
    (tmp_path / "result").mkdir()
    made = VideoToFfv1().convert(source, tmp_path / "result").main.read_bytes()
    probe = ["ffprobe", "-v", "error", "-show_entries", "stream=field_order", "-of", "csv=p=0", "-"]
    assert subprocess.run(probe, input=made, capture_output=True).stdout.strip() == b"bb"
