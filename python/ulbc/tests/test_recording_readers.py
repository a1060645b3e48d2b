# SPDX-License-Identifier: GPL-3.0-or-later
"""Each reader gives the samples that were written, in little memory, or names the fault."""

import bz2
import gzip
import json
import lzma
import os
import pickle
import random
import struct
import tarfile
import tracemalloc
import warnings
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pmt
import pytest
from gnuradio import blocks
from gnuradio.ulbc.radio import archives, sigmf_json
from gnuradio.ulbc.radio.datasets import RecordingError, Source
from matplotlib.image import imsave
from recording_files import (ONE, PCM, RATE, SAMPLES, VALUES, by_sink, by_wav_sink, chunk,
                             opened, packed, read, rf64, sdriq, sigmf, wav, wave64, written)
from scipy.io import netcdf_file, savemat, wavfile

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
LIST = chunk(b"LIST", b"INFO" + chunk(b"ISFT", b"a recorder"))
ARCHIVES = ["tar", "gz", "xz", "bz2", "STORED", "DEFLATED", "BZIP2", "LZMA"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def same(actual, expected):
    return np.array_equal(actual, expected)


@pytest.mark.parametrize("container", ["WAV", "RF64"])
@pytest.mark.parametrize("encoding", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT",
                                      "DOUBLE"])
def test_gnu_radios_wav_files(container, encoding):
    name = by_wav_sink("a", container, encoding)
    step = {"PCM_U8": 2**-7, "PCM_16": 2**-15}.get(encoding, 2**-23)
    assert np.abs(read(name) - SAMPLES).max() <= 1.5 * step
    assert opened(name).sample_rate == RATE


WAVS = {
    "chunks": wav(before=chunk(b"auxi", bytes(164)), after=LIST + chunk(b"priv", b"odd")),
    "padded": wav(before=chunk(b"note", b"odd") + b"\0"),
    "not padded": wav(before=chunk(b"note", b"odd")),
    "cut in a trailer": wav(after=chunk(b"priv", bytes(99)))[:-5],
    "a few bytes more": wav() + bytes(9),
    "padded after a trailer": wav(after=chunk(b"priv", b"even")) + bytes(512),
    "ID3v1": wav() + b"TAG".ljust(128),
    "piped": wav(size=2**32 - 1), "piped by sox": wav(size=0x7ffff000),
    "piped, with a trailer": wav(size=0x7fff0000, after=LIST),
    "BW64": rf64(len(PCM), b"BW64", LIST), "Wave64": wave64(bytes(40)),
    "24 bits in 32": wav((VALUES[:, :2] * 2**31).astype("<i4").tobytes(), bits=24, frame=8),
    "extensible": wav(ONE.tobytes(), code=0xfffe, bits=32, frame=8,
                      extension=struct.pack("<HHIH14x", 22, 32, 3, 3)),
    "RIFX": struct.pack(">4sI8sIHHIIHH4sI", b"RIFX", 36 + len(PCM), b"WAVEfmt ", 16, 1, 2,
                        RATE, 4 * RATE, 4, 16, b"data", len(PCM))
    + np.frombuffer(PCM, "i2").byteswap().tobytes()}


@pytest.mark.parametrize("form", WAVS)
def test_forms_of_wav(form):
    assert same(read(written("a.raw", WAVS[form])), ONE)


KIWI = wav(PCM[:4], after=b"".join(chunk(b"kiwi", bytes(10)) + chunk(b"data", PCM[i:i + 4])
                                   for i in range(4, len(PCM), 4)))


def test_wav_with_many_chunks_of_samples():
    assert same(read(written("a.wav", KIWI)), ONE)
    for cut in range(5, 31):  # within the chunks that come before the last sample
        assert same(read(written("a.wav", KIWI[:-cut])), ONE[:-1])


@pytest.mark.parametrize("data, count, warning", [
    (wav(size=0), 1200, "never closed"), (rf64(0), 1200, "never closed"),
    (wav(size=400), 1200, "never closed"), (wav(size=0, after=LIST), 1200, "never closed"),
    (wav()[:8] + wav(size=400)[8:], 1200, "states 100 samples"),
    (wav(after=LIST)[:8] + wav(size=400, after=LIST)[8:], 1200, "states 100 samples"),
    (chunk(b"RIFF", wav(size=400)[8:], 10**6), 1200, "states 100 samples"),
    (KIWI[:-1], 1199, "1199 of its 1200"), (wav(after=LIST) * 2, 1200, "several WAV files"),
    (wav()[:-401], 1099, "1099 of its 1200")], ids=range(10))
def test_wav_whose_size_is_wrong(data, count, warning):
    with pytest.warns(UserWarning, match=warning):
        assert same(read(written("a.wav", data)), ONE[:count])


@pytest.mark.parametrize("header", [wav(b"", len(PCM)), wav(b"", 2**32 - 1),
                                    rf64(2**32 + len(PCM))[:-len(PCM)]], ids=range(3))
@pytest.mark.parametrize("after", [b"", LIST], ids=range(2))
def test_wav_past_4_gib(header, after):
    with open("a.wav", "wb") as file:
        file.write(header)
        file.seek(2**32, os.SEEK_CUR)  # a hole, which takes no space
        file.write(PCM + after)
    dataset, end = opened("a.wav").datasets[0], np.zeros_like(ONE)
    with dataset.source.open() as file:
        dataset.read(file, 2**30, end, lambda centre: 0)
    os.remove("a.wav")
    assert dataset.samples == 2**30 + len(ONE) and same(end, ONE)


@pytest.mark.parametrize("bits", [16, 24])
def test_sdrangel(bits):
    recording = opened(written("a", sdriq(bits)))
    assert same(read("a"), ONE) and recording.sample_rate == RATE
    assert recording.datasets[0].segments[0].frequency == 433.92e6


@pytest.mark.parametrize("array", [SAMPLES, SAMPLES.T, SAMPLES.T.copy(), SAMPLES[None],
                                   SAMPLES.astype(">c16"), np.asfortranarray(SAMPLES)])
def test_numpy_files(array):
    np.save("a.npy", array)
    np.savez_compressed("a.npz", rate=RATE, notes={"site": "lab"}, x=array)
    assert same(read("a.npy"), SAMPLES) and same(read("a.npz"), SAMPLES)


def parts(samples, cuts, name="N-{}", placed=True):
    return [sigmf(name.format(i), part, [{"sample_start": at * placed}],
                  **{"offset": at} if placed else {})
            for i, (at, part) in enumerate(zip([0, *cuts], np.split(samples, cuts)))]


@pytest.mark.parametrize("kind", ARCHIVES)
def test_parts_follow_each_other(kind):
    groups = parts(SAMPLES, range(60, 1200, 60))
    random.Random(0).shuffle(groups)
    assert same(read(packed(f"a.{kind}", *groups)), SAMPLES)


def test_parts_of_each_antenna_wherever_they_are_named():
    groups = parts(ONE, [300, 600], "b-{}") + parts(SAMPLES[:, 1:], [600, 700], "c-{}")
    names = [written(*file) for group in groups for file in group.items()][1::2]
    written("a.sigmf-collection", json.dumps({"collection": {"core:streams": [
        {"name": Path(name).stem} for name in names]}}).encode())
    for given in names, ["a.sigmf-collection"], [packed("a.tar", *groups)]:
        assert same(read(*given), SAMPLES)
    assert same(read(packed("a.tar", *parts(ONE, [500], "part{}"))), ONE)


def test_parts_that_overlap_or_are_missing():
    late = sigmf("N-1", ONE[500:], [{"sample_start": 0}, {"sample_start": 300}], offset=500)
    assert same(read(packed("a.tar", sigmf("N-0", ONE[:600]), late)), ONE)
    with pytest.warns(UserWarning, match="100 samples are missing"):
        assert same(read(packed("a.tar", sigmf("N-0", ONE[:400]), late)),
                    ONE * (np.arange(1200) // 100 != 4)[:, None])
    with pytest.raises(RecordingError, match="another datatype or channel count"):
        read(packed("a.tar", sigmf("N-0", SAMPLES[:500]), late))


@pytest.mark.parametrize("samples, cuts", [(SAMPLES, range(100, 1200, 100)), (ONE, [700])])
def test_parts_without_offsets(samples, cuts):
    said = []
    assert same(read(packed("a.tar", *parts(samples, cuts, placed=False)), say=said.append),
                samples)
    assert "for consecutive parts" in said[0]


@pytest.mark.parametrize("name", ["r-{}", "r_00{}", "r.{}"])
@pytest.mark.parametrize("place", [lambda at: {"offset": at},
                                   lambda at: {"captures": [{"global_index": 10**9 + at}]}])
def test_a_series_with_a_gap_and_an_overlap(name, place):
    groups = [sigmf(name.format(i), ONE[at:end], **place(at))
              for i, (at, end) in enumerate([(0, 400), (500, 900), (850, 1200)], 7)]
    with pytest.warns(UserWarning, match="100 samples are missing"):
        assert same(read(packed("a.tar", *groups)),
                    ONE * (np.arange(1200) // 100 != 4)[:, None])


@pytest.mark.parametrize("name, index", [("r-{}", 2401), ("ch_{}", 1300)])
def test_antennas_with_unrelated_counters(name, index):
    groups = [sigmf(name.format(i), SAMPLES[:, i:i + 1], [{"global_index": i * index}])
              for i in range(2)]
    with pytest.warns(UserWarning, match="no time in common"):
        assert same(read(packed("a.tar", *groups)), SAMPLES)


@pytest.mark.parametrize("name, times, are_parts", [
    ("r-{}", ("00:00Z", "01:00Z"), True), ("r_{}", ("00:00.0Z", "00:00.000625000Z"), True),
    ("r-{}", ("00:00.9999Z", "00:01.0001Z"), False), ("r-{}", ("00:00Z", "00:00"), False),
    ("r-{}", ("00:00Z", "no time"), False), ("ch-{}", ("00:00Z", "00:01Z"), False)])
def test_start_times_tell_parts_from_antennas(name, times, are_parts):
    groups = [sigmf(name.format(i + 1), SAMPLES[:, i:i + 1],
                    [{"datetime": f"2024-01-01T00:{time}"}]) for i, time in enumerate(times)]
    assert same(read(packed("a.tar", *groups)),
                SAMPLES.T.reshape(-1, 1) if are_parts else SAMPLES)


@pytest.mark.parametrize("fields", [{}, {"offset": 0}, {"offset": 5000}])
def test_antennas_in_an_archive_are_in_order(fields):
    wide = np.reshape(SAMPLES, (-1, 12))
    groups = [sigmf(f"N-{i}", wide[:, i:i + 1], **fields) for i in range(12)]
    assert same(read(packed("a.tar", *groups[::-1])), wide)


def test_a_tar_that_is_cut_between_parts_is_named():
    with tarfile.open(packed("a.tar", *parts(ONE, [600]))) as archive:
        os.truncate("a.tar", archive.getmembers()[2].offset + 100)
    with pytest.warns(UserWarning, match="members may be missing"):
        assert same(read("a.tar"), ONE[:600])


def test_a_compressed_tar_is_not_started_again_for_each_part(monkeypatch):
    starts, rewind = [], gzip._GzipReader._rewind
    monkeypatch.setattr(gzip._GzipReader, "_rewind", lambda self: starts.append(rewind(self)))
    monkeypatch.setitem(archives._OPENERS, "gzip",
                        lambda *args: starts.append(1) or gzip.open(*args))
    long = np.tile(SAMPLES, (40, 1))
    assert same(read(packed("a.gz", *parts(long, range(1200, 48000, 1200)))), long)
    assert len(starts) < 8


def peak_megabytes(name):
    tracemalloc.start()
    try:
        samples = sum(map(len, opened(name).as_recorded()))
    except RecordingError as error:
        samples = str(error)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return samples, peak / 1e6


@pytest.mark.parametrize("kind", ["gz", "DEFLATED", "BZIP2", "LZMA"])
def test_memory_does_not_grow_with_a_member(kind):
    samples, peak = peak_megabytes(packed(f"a.{kind}", sigmf("a", np.zeros((2**22, 1), "F"))))
    assert samples == 2**22 and peak < 16  # of 34 MB. LZMA's dictionary has 8


def test_memory_does_not_grow_with_what_is_not_used():
    np.savez_compressed("a.npz", x=ONE, other=np.zeros(2**22))
    files = sigmf("a", ONE)
    files["a.sigmf-meta"] = (b'{"annotations": [' + b'{"core:label": "a"}, ' * 10**6 + b"{}],"
                             + b" " * 10**7 + files["a.sigmf-meta"][1:])
    for name in "a.npz", packed("a.DEFLATED", files):
        samples, peak = peak_megabytes(name)
        assert samples == len(ONE) and peak < 25


@pytest.mark.parametrize("kind", ["DEFLATED", "BZIP2"])
def test_a_member_that_understates_its_size(kind):
    data = bytearray(Path(packed(f"a.{kind}", {"a.sigmf-meta": b" " * 2**25})).read_bytes())
    struct.pack_into("<I", data, data.rindex(b"PK\1\2") + 24, 100)
    message, peak = peak_megabytes(written("a.zip", data))
    assert "cut short" in message and peak < 5


def test_headers_are_limited():
    with tarfile.open("a.gz", "w:gz") as tar, zipfile.ZipFile("a.zip", "w") as zipped:
        for i in range(80):
            tar.addfile(tarfile.TarInfo(f"{i:060000}"))
            zipped.writestr(f"{i:060000}", b"")
    for name in "a.gz", "a.zip":
        with pytest.raises(RecordingError, match="4 MiB of headers"):
            opened(name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_metadata_is_the_same_however_it_is_cut_into_pieces(monkeypatch, encoding):
    odd = ['a "]} [\\', "\\\\", "Zoë", {"annotations": [1]}, '"annotations":[']
    top = {"captures": odd, "annotations": odd, "global": {"annotations": odd}, "x": [[]]}
    source = Source.on_disk(written("a", json.dumps(top, indent=1, ensure_ascii=False).encode(
        encoding)))
    for size in range(4, 24):
        monkeypatch.setattr(sigmf_json, "PIECE_BYTES", size)
        assert sigmf_json.read_metadata(source) == {**top, "annotations": []}


def hdf5(name, **options):
    with h5py.File(name, "w", **options) as file:
        file["x"] = SAMPLES


def netcdf(name):
    with netcdf_file(name, "w") as file:
        file.createDimension("n", 5)


def before_samples(header):
    return lambda name: written(name, header + PCM)


def saved(save, *args, **options):
    def write(name):
        with open(name, "wb") as file:
            save(file, *args, **options)
    return write


CSV = "Zeit µs;I;Q\r\n" + "1;0,5;-0,2\r\n" * 9
FOREIGN = [
    ("MATLAB", saved(savemat, {"x": SAMPLES})),
    ("MATLAB", saved(savemat, {"x": SAMPLES}, format="4")),
    ("MATLAB", before_samples(b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n")),
    ("HDF5", hdf5), ("HDF5", lambda name: hdf5(name, userblock_size=512)), ("netCDF", netcdf),
    (r"\.npz file with 2 complex arrays \(a, b\)", saved(np.savez, a=ONE, b=ONE)),
    ("must hold complex", saved(np.save, VALUES)),
    *[("pickle", lambda name, p=protocol, v=value: written(name, pickle.dumps(v, p)))
      for protocol in (2, 3, 4, 5) for value in (SAMPLES, {"x": SAMPLES}, ONE[:, 0].tolist())],
    *[(f"compressed with {kind}", lambda name, m=module: written(name, m.compress(PCM)))
      for kind, module in (("gzip", gzip), ("bzip2", bz2), ("xz", lzma))],
    ("LZMA", lambda name: written(name, lzma.compress(PCM, lzma.FORMAT_ALONE))),
    ("zstd", before_samples(b"\x28\xb5\x2f\xfd")), ("7z", before_samples(b"7z\xbc\xaf'\x1c")),
    ("FLAC", lambda name: by_wav_sink(name, "FLAC", rate=48000)),
    ("Ogg", lambda name: by_wav_sink(name, "OGG", "VORBIS", 48000)),
    ("encoding 7", lambda name: written(name, wav(code=7, bits=8, frame=2))),
    ("two WAV channels", saved(wavfile.write, RATE, VALUES[:, 0])),
    ("MIDAS Blue", before_samples(b"BLUEEEEIEEEI")),
    ("rtl_tcp", before_samples(b"RTL0" + struct.pack(">II", 5, 29))),
    ("NIST SPHERE", before_samples(b"NIST_1A\n   1024\n".ljust(1024))),
    *[("header that starts", before_samples(header)) for header in (
        b'{"fs": 1920000}\n', b'\x88\0\0\0' + b'{"n":1}'.ljust(136), b"fs=1.92e6\n")],
    ("TDMS", before_samples(b"TDSm\x0e\0\0\0")),
    ("pcap", before_samples(struct.pack("<IHH", 0xa1b2c3d4, 2, 4))),
    ("iq.tar", lambda name: os.rename(packed("a.tar", {"a.complex.1ch.int16": PCM}), name)),
    ("not a SigMF archive", lambda name: os.rename(packed("a.STORED", {"a": PCM}), name)),
    *[(kind, saved(imsave, VALUES, format=kind.lower())) for kind in ("PNG", "JPEG", "PDF")],
    *[("picture", saved(imsave, VALUES, format=kind)) for kind in ("tiff", "bmp", "gif")],
    ("text", saved(np.savetxt, VALUES, delimiter=",")), ("text", saved(np.savetxt, ONE)),
    *[("text", lambda name, e=encoding: written(name, CSV.encode(e)))
      for encoding in ("utf-8-sig", "utf-16", "cp1252")],
    ("text", lambda name: written(name, str(VALUES.tolist()).replace(" ", "").encode())),
    ("cf32 samples after a header",
     lambda name: written(name, bytes(range(18)) + (0.3 * ONE).tobytes())),
    ("header that starts 'RECORDER v2", before_samples(b"RECORDER v2 rate=1920000\n"))]


@pytest.mark.parametrize("kind, write", FOREIGN)
def test_other_files_are_named_whatever_their_extension(kind, write):
    write("a.cf32")
    with pytest.raises(RecordingError, match=kind):
        opened("a.cf32")


def test_format_overrides_a_header_only_if_that_cannot_be_read():
    with pytest.warns(UserWarning, match="although a is a PDF"):
        assert same(read(written("a", b"%PDF-1.4" + PCM), datatype="ci16_le")[2:], ONE)
    assert same(read(written("a", wav()), datatype="cu8"), ONE)
    with pytest.warns(UserWarning, match="lacks the header of a .wav file"):
        assert same(read(written("a.wav", PCM)), ONE)


@pytest.mark.parametrize("start", [
    b"\x1f\x8b", b"\x1f\x8b\x08", b"BM", b"BZh", b"MZ", b"PK\3\4", b"ID3",
    b"\x80\2", b"\x80\4\x95", b"\x80\x03}q", b"\xff\xd8\xff", b"\xff\xfe", b"\xfe\xff", b"{",
    b"BLUE", bytes(20), bytes(5000)], ids=lambda start: start[:4].hex() + str(len(start)))
def test_samples_that_start_like_a_header(start):
    for values in PCM, ONE.tobytes(), (VALUES * 128 + 128).astype("u1").tobytes():
        values = start + (values * 2)[len(start):]
        assert len(read(written("a.cu8", values))) == len(values) // 2


def raw_files(count):
    """Noise, DC and a slow tone at any levels, after a silence or a transient."""
    chance, n = np.random.default_rng(0), np.arange(3000)
    for i in range(count):
        noise, dc, tone = 10 ** chance.uniform(-2.5, 0, 3) * [0.5, chance.integers(2), i % 2]
        turns = np.exp(2j * np.pi * chance.random(2))
        samples = (noise * chance.normal(size=(len(n), 2)) @ [1, 1j]
                   + dc * turns[0] * np.exp(-n / 10 ** chance.uniform(1, 6))
                   + tone * turns[1] * np.exp(1j * n * 10 ** chance.uniform(-4, 0)))
        values = (samples * (n >= chance.choice([0, 0, 1, 3, 40]))).view(float).clip(-1, 1)
        kind, scale, zero = [("u1", 127, 128), ("i1", 127, 0), ("<i2", 2047, 0),
                             (">i2", 32767, 0), ("<f4", 1, 0)][i % 5]
        yield (values * scale + zero).astype(kind).tobytes()


def test_raw_samples_are_never_taken_for_a_header():
    warnings.filterwarnings("ignore", ".*bytes into a sample")
    for i, data in enumerate(raw_files(400)):
        data = data[:len(data) - i % 4]
        assert opened(written("a.cu8", data)).datasets[0].samples == len(data) // 2


def file_meta(name, detached):
    by_sink(blocks.file_meta_sink(8, name, RATE, 1, blocks.GR_FILE_FLOAT, True, 500,
                                  pmt.make_dict(), detached),
            [blocks.vector_source_c(ONE[:, 0].tolist())])
    return f"{name}.hdr" if detached else name


def pair(name, suffix):
    for file in sigmf(name, ONE, [{"sample_start": 0, "global_index": 7}]).items():
        written(*file)
    written(f"{name}.sigmf-collection", b'{"collection": {"core:streams": [{"name": "a"}]}}')
    return name + suffix


#: Each writes ONE, and gives the name of the file to damage.
READERS = {
    **{form: lambda form=form: written("a", WAVS[form])
       for form in ("chunks", "BW64", "Wave64", "extensible")},
    **{kind: lambda kind=kind: packed(f"a.{kind}", *parts(ONE, [600])) for kind in ARCHIVES},
    **{suffix: lambda suffix=suffix: pair("a", suffix)
       for suffix in (".sigmf-meta", ".sigmf-data", ".sigmf-collection")},
    "npy": lambda: np.save("a", ONE) or "a.npy",
    "npz": lambda: np.savez_compressed("a", x=ONE, rate=RATE) or "a.npz",
    "inline": lambda: file_meta("a", False), "detached": lambda: file_meta("a", True),
    "sdriq": lambda: written("a.sdriq", sdriq(24)), "raw": lambda: written("a", PCM)}


def damaged(data, chance):
    """Mostly near an end, where the headers are."""
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 2, 5])):
        at = int((len(data) + 1) ** chance.random()) - 1
        at = chance.choice([at, at, len(data) - at, chance.randint(0, len(data))])
        size = chance.choice([1, 1, 2, 4, 8])
        new = chance.choice([bytes(size), b"\xff" * size, chance.randbytes(size), b"9" * size])
        data[at:at + chance.choice([size] * 6 + [0, 2 * size])] = new
    return data


@pytest.mark.parametrize("reader", READERS)
def test_cut_and_damaged_files_give_samples_or_a_clear_error(reader):
    target = READERS[reader]()
    name, whole, outcomes = target.removesuffix(".hdr"), Path(target).read_bytes(), set()
    assert same(read(name), ONE)
    for seed in range(int(os.environ.get("ULBC_FUZZ_FILES", 120))):
        chance = random.Random(seed)
        share = chance.random()
        size = int(chance.choice([len(whole) ** share, len(whole) * share]))
        written(target, damaged(whole, chance) if seed % 3 else whole[:size * bool(seed)])
        said = []
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                samples = read(name, say=said.append)
            assert samples.dtype == np.complex64 and len(samples)
            if not seed % 3 and not said:  # what is left of a cut file is unchanged
                assert same(samples, ONE[:len(samples)])
            outcomes.add("read")
        except RecordingError as error:
            assert len(str(error)) < 400 and "\n" not in str(error), seed
            outcomes.add("refused")
    assert "refused" in outcomes
