"""Flaws that writers of AIFF, WAVE and AU commonly make, and that cost a file none of its sound."""

import struct

import pytest
from daitss_formats.audio.aiff import Aiff
from daitss_formats.audio.au import SunAu
from daitss_formats.audio.to_wave import AudioToWave
from daitss_formats.audio.wave import Wave

from daitss.preserve.plan_files import load_plans
from tests.formats.audio.samples import (
    SAMPLES,
    TONE,
    adpcm_wave,
    after,
    aifc,
    aiff,
    au,
    chunk,
    common,
    converted,
    encoded,
    faults,
    iff,
    sound_data,
    wave,
    wave_format,
    written,
)
from tests.support.parsing import parse, patched

MULAW = wave_format(tag=7, channels=1, bits=8)
DATA = chunk(b"data", SAMPLES)


def resized(data, change, order="<"):
    return patched(data, 4, struct.pack(f"{order}I", len(data) - 8 + change))


def piped(data):
    return after(patched(data, 4, b"\xff" * 4), b"data", 0, b"\xff" * 4)


TOLERATED = [
    (Aiff, "aiff-sound-size", lambda: after(aiff(), b"SSND", 0, len(SAMPLES).to_bytes(4))),
    (Aiff, "aiff-version", lambda: aifc(common(compression=b"sowt"), sound_data(), version=0)),
    (Aiff, "aiff-unpadded", lambda: aiff(common(), iff(b"NAME", b"odd")[:-1], sound_data())),
    (Aiff, "aiff-stray-bytes", lambda: aiff(common(), sound_data(), b"\0\0")),
    (Aiff, "aiff-markers", lambda: aiff(common(), iff(b"MARK", b"\0\1"), sound_data())),
    (Aiff, "aiff-comments", lambda: aiff(common(), iff(b"COMT", b"\0\1"), sound_data())),
    (Wave, "wave-form-size", lambda: resized(wave(MULAW, DATA), 8)),
    (Wave, "wave-form-size", lambda: resized(adpcm_wave(), -36)),
    (Wave, "wave-size-open", lambda: piped(wave(MULAW, DATA))),
    (Wave, "wave-size-open", lambda: piped(adpcm_wave())),
    (Wave, "wave-unpadded", lambda: wave(MULAW, chunk(b"note", b"odd")[:-1], DATA)),
    (Wave, "wave-stray-bytes", lambda: wave(MULAW, DATA, b"\0\0")),
    (Wave, "wave-table-short", lambda: wave(MULAW, chunk(b"cue ", b"\1\0\0\0"), DATA)),
    (Wave, "wave-bwf-version", lambda: wave(chunk(b"bext", patched(bytes(602), 346, b"\7")), MULAW, DATA)),
    (SunAu, "au-partial-frame", lambda: au(samples=SAMPLES + b"\0")),
]


@pytest.mark.parametrize(("datafile", "code", "sample"), TOLERATED, ids=[row[1] for row in TOLERATED])
def test_a_tolerated_flaw_is_recorded_and_every_sample_is_converted(tmp_path, datafile, code, sample):
    path = written(tmp_path, sample())
    parsed = parse(datafile, path)
    assert (parsed.status, faults(parsed)) == ("invalid", {code})
    assert code in next(plan for plan in load_plans(None) if plan.format == datafile.name).tolerate
    result, lost = converted(AudioToWave(), path, tmp_path)
    assert (lost, parse(Wave, result).status) == (set(), "valid")


def test_the_last_samples_are_kept_when_the_size_of_the_sound_leaves_them_out(tmp_path):
    result, _ = converted(AudioToWave(), written(tmp_path, TOLERATED[0][2]()), tmp_path)
    assert result.read_bytes().endswith(bytes([237, 236, 239, 238]))


def test_compressed_aiff_with_a_short_form_size_is_valid_and_wholly_converted(tmp_path):
    whole = encoded("tone.aifc", f"{TONE} -c:a adpcm_ima_qt")
    expected = converted(AudioToWave(), written(tmp_path, whole), tmp_path)[0].read_bytes()
    path = written(tmp_path, resized(whole, -64, ">"))
    parsed = parse(Aiff, path)
    assert (parsed.status, parsed.codes) == ("valid", {"aiff-form-size"})
    (tmp_path / "again").mkdir()
    assert converted(AudioToWave(), path, tmp_path / "again")[0].read_bytes() == expected


def test_a_file_that_has_lost_its_last_chunk_is_not_taken_for_a_miscount(tmp_path):
    data = wave(wave_format(), DATA, chunk(b"note", b"lost"))
    assert faults(parse(Wave, written(tmp_path, data[:-12]))) == {"wave-truncated"}


def test_rubbish_after_the_sound_does_not_make_a_file_malformed(tmp_path):
    assert parse(Aiff, written(tmp_path, aiff(common(), sound_data(), b"\xff" * 12))).status == "invalid"


@pytest.mark.parametrize(
    ("datafile", "data"),
    [
        (Wave, wave(wave_format(), DATA, chunk(b"LIST", b"INFO" + chunk(b"ISFT", b"Recorder 2\0")))),
        (Wave, wave(chunk(b"bext", patched(bytes(602), 256, b"Recorder 2")), wave_format(), DATA)),
        (
            Aiff,
            aiff(common(), sound_data(), iff(b"ID3 ", b"ID3\4\0\0\0\0\0\x15TSSE\0\0\0\x0b\0\0\3Recorder 2")),
        ),
    ],
    ids=["ISFT", "bext", "ID3"],
)
def test_the_program_that_wrote_a_file_is_recorded(tmp_path, datafile, data):
    assert parse(datafile, written(tmp_path, data)).metadata["creating_application"] == "Recorder 2"
