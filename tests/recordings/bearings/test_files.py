"""Every kind of file gives the same source, and a bad one gives its cause."""

import csv
import json
import struct
import tarfile
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import sigmf
from scipy.io import savemat, wavfile

from agents.commands.bearings import main
from rotdoa_gym import find_bearings, model
from tests.captures import ARRAYS, capture
from tests.stations import off_deg

SQUARE, LENGTH, CARRIER_HZ = ARRAYS["2×2"], 2**15, 299_792_458 / 0.1
SOURCE = (30, 10, (5, [(2, 12)], 50, 50))
SAMPLES = capture(SQUARE, [SOURCE], length=LENGTH) / 16  # Within ±1
# The extension's own words: +x is boresight, +y is to the left, and +z is up.
POINTS = [{"point": [0, -0.1 * right, 0.1 * up]} for right, _, up in SQUARE]


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def encoded(samples, datatype):
    kind, _, order = datatype[1:].partition("_")
    dtype = np.dtype(f"{'>' if order == 'be' else '<'}{kind[0]}{int(kind[1:]) // 8}")
    parts = np.ascontiguousarray(samples.T).view(np.float32).astype(float)
    if kind[0] != "f":
        parts = np.round((parts + (kind[0] == "u")) * 2 ** (8 * dtype.itemsize - 1))
    return parts.astype(dtype).tobytes()


def write_sigmf(name="a", samples=SAMPLES, datatype="cf32_le", captures=None, **header):
    Path(f"{name}.sigmf-data").write_bytes(encoded(samples, datatype))
    header = {
        "core:version": "1.2.0",
        "core:datatype": datatype,
        "core:num_channels": len(samples),
        "core:sample_rate": 40e6,
    } | {key.replace("_", ":", 1): value for key, value in header.items()}
    usual = {"core:sample_start": 0, "core:frequency": CARRIER_HZ}
    captures = [usual | each for each in captures or [{"spatial:element_geometry": POINTS}]]
    metadata = {"global": header, "captures": captures, "annotations": []}
    Path(f"{name}.sigmf-meta").write_text(json.dumps(metadata))
    return f"{name}.sigmf-meta"


def assert_found(found, azimuth_deg=30, elevation_deg=10):
    (source,) = found.sources
    assert off_deg(source.direction, model.direction(azimuth_deg, elevation_deg)) < 0.4
    assert source.azimuth_deg == pytest.approx(azimuth_deg, abs=0.5)
    return source


WIDE_TYPES = [f"c{kind}" for kind in ("f32", "f64", "i16", "i32", "u16", "u32")]


@pytest.mark.parametrize(
    "datatype",
    ["ci8", "cu8", *(f"{each}_{order}" for each in WIDE_TYPES for order in ("le", "be"))],
)
def test_sigmf_of_every_complex_type_says_all_that_is_needed(datatype):
    source = assert_found(find_bearings(write_sigmf(datatype=datatype)))
    assert np.subtract(source.band_hz, CARRIER_HZ) == pytest.approx([2e6, 12e6], abs=1.25e6)


@pytest.mark.parametrize("name", ["a", "a.sigmf-data", "b.sigmf", "b.sigmf.gz"])
def test_sigmf_by_either_name_or_as_its_packages_archive(name):
    recording = sigmf.fromfile(
        write_sigmf(core_extensions=[{"name": "spatial", "version": "1.0.0", "optional": True}])
    )
    if name.startswith("b"):
        recording.archive(name)
    assert_found(find_bearings(name))


def write_collection():
    for channel, row in enumerate(SAMPLES):
        offset_deg = 70 * channel
        own = {"spatial:element_geometry": [POINTS[channel]], "spatial:phase_offset": offset_deg}
        turned = (row * np.exp(1j * np.radians(offset_deg))).astype(np.complex64)[None]
        write_sigmf(f"c{channel}", turned, captures=[own], spatial_channel_index=channel)
    shuffled = [f"c{channel}.sigmf-meta" for channel in (2, 0, 3, 1)]
    sigmf.SigMFCollection(shuffled).tofile("all.sigmf-collection")


def test_a_collection_is_put_in_order_and_in_phase_loose_or_in_an_archive():
    write_collection()
    for name, mode in (("a.sigmf", "w"), ("a.sigmf.gz", "w:gz"), ("a.sigmf.xz", "w:xz")):
        with tarfile.open(name, mode) as archive:
            for path in Path().glob("*.sigmf-*"):
                archive.add(path, f"folder/{path.name}")
    with zipfile.ZipFile("a.sigmf.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in Path().glob("*.sigmf-*"):
            archive.write(path)
    for given in ("all.sigmf-collection", *Path().glob("a.*"), list(Path().glob("c*-meta"))):
        assert_found(find_bearings(given))
    cut("a.sigmf.gz", 99_999)
    with pytest.raises(ValueError, match=r"a.sigmf.gz is damaged or cut short"):
        find_bearings("a.sigmf.gz")


@pytest.mark.parametrize("key", ["core:offset", "core:global_index"])
def test_members_that_begin_at_different_samples_are_lined_up(key):
    names = []
    for channel, skipped in enumerate((0, 700, 30, 5)):
        header, first = {}, {key: 10**15 + skipped}
        if key == "core:offset":
            header, first = {"core_offset": skipped}, {"core:sample_start": skipped}
        row = SAMPLES[channel : channel + 1, skipped:]
        names.append(write_sigmf(f"c{channel}", row, captures=[first], **header))
    assert_found(find_bearings(names, (2, 2)))


def test_a_phase_offset_holds_for_all_the_channels_of_its_recording():
    turned = (1j * SAMPLES[2:]).astype(np.complex64)
    names = (
        write_sigmf("a", SAMPLES[:2]),
        write_sigmf("b", turned, captures=[{"spatial:phase_offset": 90}]),
    )
    assert_found(find_bearings(names, (2, 2)))


def test_a_global_index_gives_a_captures_time_and_each_has_its_own_geometry():
    mirrored = [{"point": [0, -left, up]} for _, left, up in (each["point"] for each in POINTS)]
    later = {"core:sample_start": LENGTH // 2, "core:global_index": 40_000_000}
    captures = [
        {"spatial:element_geometry": POINTS},
        later | {"spatial:element_geometry": mirrored},
    ]
    name = write_sigmf(captures=captures)
    with pytest.raises(ValueError, match="differ in their spatial:element_geometry"):
        find_bearings(name)
    assert_found(find_bearings(name, time_s=(0, 0.5)))
    assert_found(find_bearings(name, time_s=(1, 1.1)), -30)


def test_channels_corrects_a_sigmf_sink_that_counts_none():
    assert_found(find_bearings(write_sigmf(core_num_channels=1), channels=4))


def test_channels_counts_each_of_several_files():
    for index, half in enumerate((SAMPLES[:2], SAMPLES[2:])):
        half.T.tofile(f"radio{index}.cf32")
        write_sigmf(f"radio{index}", half, captures=[{}], core_num_channels=1)
    for suffix in ("cf32", "sigmf-meta"):
        assert_found(find_bearings([f"radio{n}.{suffix}" for n in (0, 1)], (2, 2), channels=2))


def test_the_command_expands_a_pattern_in_the_order_of_its_numbers(capsys):
    for number, row in zip((8, 9, 10, 11), SAMPLES, strict=True):
        row.tofile(f"ch{number}.cf32")
    for total in ([], ["--channels", "4"]):
        assert main(["ch*.cf32", "--array-shape", "2,2", *total]) == 0
        printed = capsys.readouterr()
        assert round(float(printed.out.split("| 0 ")[1].split("°")[0].strip(" |"))) == 30
        assert "warning" not in printed.err


@pytest.mark.parametrize(
    ("date", "time_s"), [("12:00:10Z", 10), ("12:00:00Z", 4e-4), ("noon", 4e-4)]
)
def test_a_date_that_shows_a_pause_gives_a_captures_time(date, time_s):
    first = {"core:datetime": "2024-05-01T12:00:00Z", "spatial:element_geometry": POINTS}
    later = {"core:sample_start": LENGTH // 2, "core:datetime": f"2024-05-01T{date}"}
    found = find_bearings(write_sigmf(captures=[first, later]), time_s=(time_s, time_s + 1))
    assert_found(found)
    assert found.detections["time_s"].min() == pytest.approx(time_s, abs=1e-4)


def test_a_raw_file_for_each_channel(capsys):
    names = [f"ch{channel}.cfile" for channel in range(4)]
    for name, row in zip(names, SAMPLES, strict=True):
        row.tofile(name)
    assert_found(find_bearings(names, (2, 2)))
    cut("ch2.cfile", 8 * 30_000)
    assert main([*names, "--array-shape", "2,2", "--out", "out"]) == 0
    assert "ch2.cfile was cut short" in capsys.readouterr().err
    Path("ch0.cfile").rename("ch10.cfile")
    with pytest.warns(UserWarning) as caught:
        find_bearings(sorted(Path().glob("ch*")), (2, 2))
    assert "order of the alphabet" in str(caught[0].message)


@pytest.mark.filterwarnings("ignore:(?!.*looks like)")
@pytest.mark.parametrize("true", ["cf32", "ci16", "ci8", "cu8"])
def test_raw_samples_in_the_wrong_format_get_a_warning(true):
    Path("a.bin").write_bytes(encoded(SAMPLES, true if "8" in true else f"{true}_le"))
    for given in {"cf32", "ci16", "ci8", "cu8"} - {true}:
        with pytest.warns(UserWarning, match=f"looks like {true}"), suppress(ValueError):
            find_bearings("a.bin", (2, 2), format=given)


def heimdall_frame(samples, frame_type=0, time_ms=0, is_aligned=True, overdrive=0):
    """A frame, as the firmware's own header packs it, with a C compiler's padding."""
    fields = [0x2BF7B95A, frame_type, b"test", 0, len(samples), 0, round(CARRIER_HZ), 1, 40_000_000]
    fields += [samples.shape[1], 1_700_000_000_000 + time_ms, 0, 0, 0, 3, 32, overdrive, *[0] * 32]
    fields += [is_aligned, is_aligned, 6, 0, *[0] * 192, 7]
    return struct.pack("II16sIIIQQQIQIIQIII" + "I" * 229, *fields) + samples.astype("c8").tobytes()


def test_heimdalls_frames_of_data_are_read_with_their_rate_carrier_and_times():
    elsewhere = SAMPLES[::-1]
    frames = [
        heimdall_frame(SAMPLES),
        heimdall_frame(elsewhere, frame_type=3, time_ms=400),
        heimdall_frame(SAMPLES[:, :0], frame_type=1, time_ms=500),
        heimdall_frame(SAMPLES, time_ms=900),
    ]
    Path("a.iqf").write_bytes(b"".join(frames))
    found = find_bearings("a.iqf", positions_m=0.1 * SQUARE)
    assert assert_found(found).band_hz[1] == pytest.approx(CARRIER_HZ + 12e6, abs=1.25e6)
    assert found.detections["time_s"].max() == pytest.approx(0.9, abs=1e-3)
    for frame, words in (
        (heimdall_frame(elsewhere, is_aligned=False), "had not aligned"),
        (heimdall_frame(SAMPLES, overdrive=2), "as clipped"),
        (heimdall_frame(elsewhere)[:-8], "cut short"),
    ):
        Path("b.bin").write_bytes(frame)
        with pytest.warns(UserWarning, match=words):
            assert_found(find_bearings(["a.iqf", "b.bin"], (2, 2)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("zeros", [3, 2**16, 2**18 + 8])
def test_zeros_after_a_frame_are_the_recorders_own(zeros):
    Path("a.iqf").write_bytes(2 * (heimdall_frame(SAMPLES) + bytes(zeros)))
    assert_found(found := find_bearings("a.iqf", (2, 2)))
    assert len(found.detections) == 2 * len(find_bearings(SAMPLES, (2, 2)).detections)


@pytest.mark.parametrize(
    ("pose", "expected"),
    [
        ({"spatial:aperture_rotation": 180}, (-30, -10)),
        ({"spatial:aperture_azimuth": 270}, (300, 10)),
        ({"spatial:aperture_bearing": {"azimuth": 350}}, (20, 10)),
        ({"spatial:aperture_azimuth": 0, "spatial:aperture_rotation": 180}, (330, -10)),
        # Right-handed about boresight, the array's right side goes down and its top goes right.
        ({"spatial:aperture_azimuth": 0, "spatial:aperture_rotation": 90}, (11.51, -29.5)),
    ],
)
def test_a_pose_gives_angles_from_north(pose, expected):
    captures = [{"spatial:element_geometry": POINTS} | pose]
    assert_found(find_bearings(write_sigmf(captures=captures)), *expected)


def test_a_line_at_two_poses_gives_both_angles():
    line, half = ARRAYS["4×4"][:4], LENGTH // 2
    always = (5, [(-20, 20)], 50, 50)
    parts = [capture(line, [(40 - pan, 35, always)], length=half) for pan in (0, 90)]
    captures = [
        {
            "core:sample_start": index * half,
            "spatial:aperture_azimuth": 90 * index,
            "core:frequency": 0,
        }
        for index in range(2)
    ]
    found = find_bearings(write_sigmf(samples=np.hstack(parts), captures=captures), (4, 1))
    (source,) = found.sources
    assert (source.azimuth_deg, source.elevation_deg) == pytest.approx((40, 35), abs=0.5)


@pytest.mark.parametrize(
    ("name", "datatype", "options"),
    [("a.cf32", "cf32_le", {}), ("a.bin", "ci16_le", {"format": "CI16"}), ("a.cu8", "cu8", {})],
)
def test_raw_samples(name, datatype, options):
    Path(name).write_bytes(encoded(SAMPLES, datatype))
    assert_found(find_bearings(name, (2, 2), **options))


@pytest.mark.parametrize(
    "layout", [np.asarray, np.asfortranarray, lambda a: a.T.copy(), lambda a: a.astype(">c16")]
)
def test_npy_in_any_layout(layout):
    np.save("a.npy", layout(SAMPLES))
    assert_found(find_bearings("a.npy", (2, 2)))


def test_a_mat_gives_its_rate_and_carrier():
    savemat("a.mat", {"iq": SAMPLES.T, "Fs": 40e6, "fc": CARRIER_HZ, "places": SQUARE, "note": "x"})
    source = assert_found(find_bearings("a.mat", positions_m=0.1 * SQUARE))
    assert source.band_hz[1] == pytest.approx(CARRIER_HZ + 12e6, abs=1.25e6)


def cut(name, size):
    Path(name).write_bytes(Path(name).read_bytes()[:size])


@pytest.mark.parametrize("name", ["a.sigmf-data", "a.npy", "a.cf32", "a.sigmf"])
def test_a_file_that_was_cut_short_is_read_up_to_there(name):
    write_sigmf()
    np.save("a.npy", SAMPLES.T.copy())
    Path("a.cf32").write_bytes(encoded(SAMPLES, "cf32_le"))
    with tarfile.open("a.sigmf", "w") as archive:
        archive.add("a.sigmf-meta")
        archive.add("a.sigmf-data")
    cut(name, 700_003)
    with pytest.warns(UserWarning, match=f"{name} was cut short.*21,[0-9]{{3}} samples"):
        assert_found(find_bearings(name, (2, 2), partial=name == "a.cf32"))


def test_real_samples_are_used_if_the_user_says_so():
    np.save("a.npy", SAMPLES.real)
    assert_found(find_bearings("a.npy", (2, 2), real=True))


def test_loading_runs_no_code():
    class Trap:
        def __reduce__(self):
            return Path.touch, (Path("sprung"),)

    np.save("a.npy", np.array([[Trap()] * 4] * 4))
    with pytest.raises(ValueError, match="must hold complex numbers"):
        find_bearings("a.npy", (2, 2))
    assert not Path("sprung").exists()


def test_the_command_writes_its_files_and_a_files_name_stays_text(capsys):
    ring, name = ARRAYS["level ring of 5"], "=1+$\\frac$.cf32"
    capture(ring, [(-140, 30, SOURCE[2])], length=LENGTH).T.tofile(name)
    line = f"--ring 5 0.04 --metres --carrier {CARRIER_HZ} --sample-rate 40e6 --band -1e6 9e6"
    assert main([name, *line.split(), "--out", "out"]) == 0
    printed = capsys.readouterr()
    assert "5 elements in a level plane" in printed.err
    (source,) = csv.DictReader(Path("out/sources.csv").read_text().splitlines())
    assert source["file"] == f"'{name}"
    assert float(source["azimuth_deg"]) == pytest.approx(-140, abs=0.5)
    assert f"{float(source['azimuth_deg']):.2f}°" in printed.out
    detections = np.genfromtxt("out/detections.csv", delimiter=",", names=True)
    assert np.median(detections["azimuth_deg"]) == pytest.approx(-140, abs=0.5)
    assert detections["frequency_hz"].max() < CARRIER_HZ + 9.7e6
    assert Path("out/bearings.png").stat().st_size > 10_000


def test_with_no_source_the_files_are_still_written(capsys):
    np.save("a.npy", capture(SQUARE, [], length=LENGTH))
    assert main(["a.npy", "--array-shape", "2x2", "--out", "out"]) == 0
    assert capsys.readouterr().out == "No source was found.\n"
    assert Path("out/sources.csv").read_text().startswith("file,source,")


@pytest.mark.parametrize(
    ("line", "cause", "flag"),
    [
        ("lonely.sigmf-meta", "lonely.sigmf-data, which is missing", "--format"),
        ("orphan.sigmf-data", "orphan.sigmf-meta is missing", "--format"),
        ("a.cf32 --array-shape 3,1", "no whole number of snapshots of 3 channels", "--channels"),
        ("a.cf32", "does not say what array", "--array-shape"),
        ("a.sigmf-meta --array-shape 3,3", "has 4 channels, and the array", "--array-shape"),
        ("real.sigmf-meta", "holds real samples", "--real"),
        (
            "two.mat --array-shape 2,2",
            "several matrices that could be the samples: x, y",
            "--variable",
        ),
        ("a.cf32 --ring 4 0.1 --metres", "need the carrier", "--carrier"),
        ("a.cf32 --array-shape 2,2 --time 0 1", "does not say its rate", "--sample-rate"),
        ("nan.npy --array-shape 2,2", "NaN or infinity in channel 1, at sample 9,000", "--time"),
        ("notes.txt", "is in no format that we know. We read SigMF", "--format"),
        ("empty.iqf", "empty.iqf is empty", ""),
        ("x,IQ_868.0MHz,DOA_5.0.iq", "hold one channel", ""),
        ("buffers.sigmf-meta", "core:sample_start rises by only 1 ", ""),
        ("broken.sigmf-meta", "broken.sigmf-meta, line 2: it is not JSON", ""),
        ("member.sigmf-meta", "one channel of a collection. Give all.sigmf-collection", ""),
        ("single.sigmf-meta --array-shape 2,2", "has one channel", "--channels"),
        ("a.wav --array-shape 2,2 --format ci16", "a.wav is a WAV file", ""),
        ("cube.mat --array-shape 2,2", "frame in cube.mat has 3 dimensions", ""),
        ("a.cf32 a.cf32", "given twice", ""),
        ("a.cf32 nan.npy", "these are .npy and cf32", ""),
        ("newer.sigmf-meta", "a newer RotDOA recorded it", ""),
    ],
)
def test_bad_input_gets_its_cause_and_the_flag_that_mends_it(line, cause, flag, capsys):
    for name in ("a", "lonely", "orphan"):
        write_sigmf(name)
    Path("empty.iqf").touch()
    SAMPLES[0].astype(complex).tofile("x,IQ_868.0MHz,DOA_5.0.iq")
    write_sigmf("buffers", captures=[{"core:sample_start": each} for each in range(5)])
    write_sigmf("real", core_datatype="rf32_le")
    write_sigmf("newer", rotdoa_format=3)
    write_sigmf("member", SAMPLES[:1], core_collection="all")
    write_sigmf("single", SAMPLES[:1])
    wavfile.write("a.wav", 16_000, SAMPLES.real.T)
    savemat("cube.mat", {"frame": np.ones((6, 4, 128))})
    Path("lonely.sigmf-data").unlink()
    Path("orphan.sigmf-meta").unlink()
    Path("a.cf32").write_bytes(encoded(SAMPLES, "cf32_le"))
    Path("notes.txt").write_text("Notes")
    Path("broken.sigmf-meta").write_text('{"global":\n{,}}')
    savemat("two.mat", {"x": SAMPLES, "y": SAMPLES})
    np.save(
        "nan.npy", np.where(np.arange(4 * LENGTH).reshape(4, -1) == LENGTH + 9000, np.nan, SAMPLES)
    )
    assert main(line.split()) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert cause in printed.err
    assert flag in printed.err
