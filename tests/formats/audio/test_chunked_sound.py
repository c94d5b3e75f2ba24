"""AIFF, WAVE and AU."""

import struct
import tracemalloc

import pytest
from daitss_formats.audio.aiff import Aiff
from daitss_formats.audio.au import SunAu
from daitss_formats.audio.wave import Wave

from daitss.plugin import Audio
from tests.formats.audio.samples import (
    RATE,
    SAMPLES,
    adpcm_wave,
    after,
    aifc,
    aiff,
    au,
    chunk,
    common,
    faults,
    iff,
    rf64_header,
    sound_data,
    wave,
    wave_format,
    written,
)
from tests.support.parsing import mutations, parse, patched

FORMAT, DATA = wave_format(), chunk(b"data", SAMPLES)
MARKER = iff(b"MARK", struct.pack(">HhIB", 1, 1, 0, 3) + b"one")
IMA = aifc(common(1, 2, compression=b"ima4"), sound_data(bytes(68)))
ID3V1 = b"TAG" + bytes(125)


def broadcast(version=2):
    return chunk(b"bext", bytes(320) + b"2020-01-3123:59:00" + struct.pack("<8xH254x", version))


def extensible(valid_bits):
    return wave_format(0xFFFE, bits=24, more=struct.pack("<HHII12x", 22, valid_bits, 3, 1))


SOUND = {
    "aiff": (Aiff, aiff(), ("pcm", 2, 16, 0.0075)),
    "aiff of 12 bits": (Aiff, aiff(common(bits=12), sound_data()), ("pcm", 2, 12, 0.0075)),
    "aiff with its sound first": (Aiff, aiff(sound_data(), MARKER, common()), ("pcm", 2, 16, 0.0075)),
    "aiff with no frames": (Aiff, aiff(common(frames=0)), ("pcm", 2, 16, 0)),
    "aiff with a tag appended": (Aiff, aiff() + ID3V1, ("pcm", 2, 16, 0.0075)),
    "aifc float": (Aiff, aifc(common(1, compression=b"FL32"), sound_data()), ("float", 1, 32, 0.0075)),
    "aifc ima": (Aiff, IMA, ("ima4", 1, None, 0.016)),
    "wave": (Wave, wave(), ("pcm", 2, 16, 0.0075)),
    "wave extensible": (Wave, wave(extensible(20), DATA), ("pcm", 2, 20, 0.005)),
    "wave broadcast": (Wave, wave(broadcast(), FORMAT, DATA), ("pcm", 2, 16, 0.0075)),
    "wave with an odd chunk": (Wave, wave(FORMAT, chunk(b"note", b"x"), DATA), ("pcm", 2, 16, 0.0075)),
    "wave a-law": (Wave, wave(wave_format(6, 1, 8), DATA), ("alaw", 1, 8, 0.03)),
    "rf64": (Wave, rf64_header(240) + SAMPLES, ("pcm", 2, 16, 0.0075)),
    "au": (SunAu, au(), ("pcm", 2, 16, 0.0075)),
    "au of unknown size": (SunAu, au(1, 1, size=0xFFFFFFFF), ("mulaw", 1, 8, 0.03)),
    "au adpcm": (SunAu, au(23, 1), ("g721", 1, 4, 0.06)),
}

DAMAGED = [
    (Aiff, wave(), "aiff-signature"),
    (Aiff, aiff()[:-1], "aiff-truncated"),
    (Aiff, aiff() + sound_data(), "aiff-trailing-data"),
    (Aiff, aiff(sound_data()), "aiff-common-missing"),
    (Aiff, aiff(common()), "aiff-sound-missing"),
    (Aiff, aiff(common(frames=61), sound_data()), "aiff-samples-missing"),
    (Aiff, aiff(common(channels=0), sound_data()), "aiff-channels"),
    (Aiff, aiff(common(bits=33), sound_data()), "aiff-sample-size"),
    (Aiff, aiff(common(rate=0), sound_data()), "aiff-sample-rate"),
    (Aiff, after(aiff(), b"COMM", 12, b"\x7f\xff"), "aiff-sample-rate"),
    (Aiff, aiff(common(), sound_data(), MARKER, MARKER), "aiff-chunk-repeated"),
    (Aiff, aiff(common(), sound_data(), patched(MARKER, 9, b"\2")), "aiff-markers"),
    (Aiff, aiff(common(), sound_data(), iff(b"COMT", b"\0\1")), "aiff-comments"),
    (Aiff, aiff(common(), sound_data(), iff(b"AESD", b"\0\1")), "aiff-recording"),
    (Aiff, aifc(common(), sound_data()), "aiff-chunk-short"),
    (Aiff, aifc(common(compression=b"NONE"), sound_data(), version=None), "aiff-version"),
    (Aiff, aifc(common(compression=b"NONE"), sound_data(), version=1), "aiff-version"),
    (Aiff, aifc(common(compression=b"\x80\1\2\3"), sound_data()), "aiff-compression-type"),
    (Aiff, after(IMA, b"SSND", 12, b"\x7f\x7f"), "aiff-payload"),
    (Wave, aiff(), "wave-signature"),
    (Wave, wave()[:-2], "wave-truncated"),
    (Wave, after(wave(), b"data", 0, b"\xff"), "wave-chunk-overrun"),
    (Wave, wave(DATA), "wave-format-missing"),
    (Wave, wave(FORMAT), "wave-data-missing"),
    (Wave, wave(DATA, FORMAT), "wave-chunk-order"),
    (Wave, wave(FORMAT, DATA, FORMAT), "wave-chunk-repeated"),
    (Wave, wave(FORMAT, DATA, chunk(b" bad", b"")), "wave-chunk-id"),
    (Wave, wave(FORMAT, DATA, b"xx"), "wave-stray-bytes"),
    (Wave, wave(wave_format(channels=0), DATA), "wave-channels"),
    (Wave, wave(wave_format(rate=0), DATA), "wave-sample-rate"),
    (Wave, wave(wave_format(align=3), DATA), "wave-block-align"),
    (Wave, wave(extensible(25), DATA), "wave-sample-size"),
    (Wave, wave(wave_format(0xFFFE), DATA), "wave-chunk-short"),
    (Wave, wave(FORMAT, DATA, broadcast(8)), "wave-bwf-version"),
    (Wave, wave(FORMAT, DATA, chunk(b"cue ", b"\1\0\0\0")), "wave-table-short"),
    (Wave, wave(FORMAT, chunk(b"data", b"")) + SAMPLES, "wave-size-unset"),
    (Wave, b"RF64" + wave()[4:], "wave-ds64-missing"),
    (Wave, rf64_header(1 << 33) + SAMPLES, "wave-truncated"),
    (SunAu, wave(), "au-signature"),
    (SunAu, au()[:-4], "au-truncated"),
    (SunAu, patched(au(), 7, b"\x08"), "au-data-offset"),
    (SunAu, au(channels=0), "au-format"),
    (SunAu, au(encoding=99), "au-encoding"),
    (SunAu, au(samples=SAMPLES[:-1]), "au-partial-frame"),
]


@pytest.mark.parametrize("case", SOUND)
def test_a_sound_file_is_recognised_valid_and_described(tmp_path, case):
    datafile, data, (codec, channels, depth, duration) = SOUND[case]
    path = written(tmp_path, data)
    parsed = parse(datafile, path)
    assert [one for one in (Aiff, Wave, SunAu) if one.recognises(data, path)] == [datafile]
    assert parsed.status == "valid"
    assert parsed.of(Audio) == [
        Audio(compression=codec, sample_rate=RATE, channels=channels, bit_depth=depth, duration=duration)
    ]


@pytest.mark.parametrize(("datafile", "data", "code"), DAMAGED, ids=[code for *_, code in DAMAGED])
def test_damage_is_found(tmp_path, datafile, data, code):
    assert code in faults(parse(datafile, written(tmp_path, data)))


def test_a_small_fault_does_not_stop_characterisation(tmp_path):
    parsed = parse(Wave, written(tmp_path, wave(broadcast(8), FORMAT, DATA)))
    assert (parsed.status, parsed.metadata["bwf_version"]) == ("invalid", 8)
    assert parsed.of(Audio)[0].channels == 2


def test_compressed_wave_is_decoded(tmp_path):
    assert parse(Wave, written(tmp_path, adpcm_wave())).status == "valid"
    bad_predictor = after(adpcm_wave(), b"data", 4, b"\xff")
    assert faults(parse(Wave, written(tmp_path, bad_predictor))) == {"wave-payload"}


@pytest.mark.parametrize(
    ("datafile", "data"),
    [
        (Wave, wave(wave_format(0x7777), DATA)),
        (Aiff, aifc(common(compression=b"zzzz"), sound_data())),
        (SunAu, au(encoding=10)),
    ],
    ids=["wave", "aiff", "au"],
)
def test_a_codec_with_no_decoder_is_not_passed(tmp_path, datafile, data):
    parsed = parse(datafile, written(tmp_path, data))
    assert parsed.status == "unchecked"
    assert f"{datafile.prefix}-not-decoded" in parsed.codes


def test_a_known_codec_with_no_decoder_leaves_an_aiff_well_formed_at_best(tmp_path):
    whole = aifc(common(compression=b"DWVW"), sound_data())
    parsed = parse(Aiff, written(tmp_path, whole))
    assert (parsed.status, parsed.codes) == ("well-formed", {"aiff-not-decoded"})
    assert parse(Aiff, written(tmp_path, whole[:-9])).status == "malformed"


def test_a_wave_of_five_gigabytes_needs_little_memory(tmp_path):
    size = 5 << 30
    path = written(tmp_path, rf64_header(size))
    with path.open("r+b") as file:
        file.truncate(80 + size)
    tracemalloc.start()
    parsed = parse(Wave, path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (parsed.status, parsed.of(Audio)[0].duration) == ("valid", size / 4 / RATE)
    assert peak < 10 << 20


@pytest.mark.parametrize("case", SOUND)
def test_no_mutation_crashes_a_parser(tmp_path, case):
    datafile, data, _ = SOUND[case]
    statuses = {parse(datafile, written(tmp_path, mutant)).status for mutant in mutations(data)}
    assert "malformed" in statuses
