import numpy as np
import pytest

from rotdoa_gym.readers.flight_log import read_flight

ROWS = "\n".join(["0.0,0.001,10.0,150.5", "1.5,0.001,10.0001,151.5", "4.0,0.0011,10.0002,152.5"])
CLEAN = f"time,latitude,longitude,altitude (m)\n{ROWS}\n"
# A degree at the equator is 110,574 m northwards and 111,319 m eastwards.
EXPECTED_M = [[0, 110.58, 50.5], [11.13, 110.58, 51.5], [22.26, 121.63, 52.5]]
GPX = (
    '<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">\n'
    "<metadata><time>2030-01-01T00:00:00Z</time></metadata><trk><trkseg>\n"
    + "".join(
        f'<trkpt lat="{lat}" lon="{lon}"><ele>{ele}</ele>'
        f"<time>2024-05-17T10:00:0{t}Z</time></trkpt>\n"
        for t, lat, lon, ele in (row.split(",") for row in ROWS.split())
    )
    + "</trkseg></trk></gpx>\n"
)


def with_times(title, *times):
    rows = (
        f"{time},{row.partition(',')[2]}" for time, row in zip(times, ROWS.split(), strict=True)
    )
    return "\n".join([f"{title},lat,lon,alt", *rows])


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        ("Vol d'été, 5° nord\n\n" + CLEAN.upper()).encode("cp1252"),
        "time, latitude and longitude of flight 3\n" + CLEAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " , ").replace("\n", "\n\n,,,\n"),
        CLEAN.replace("1.5,0.001,", "0.7,,,\n0.8,0,0,0\n0.9,NaN,NaN,3\n1.5,0.001,", 1),
        CLEAN.replace("4.0,", "1.5,0.001,10.0001,151.5\n4.0,"),
        CLEAN.replace("0.0011,10.0002", "0.0011° N,10.0002°E"),
        with_times("time(millisecond)", 500, 2000, 4500),
        with_times("Time_ms", 500, 2000, 4500),
        with_times("timestamp", 1715940000000, 1715940001500, 1715940004000),
        with_times(
            "datetime(utc)", "2024-05-17 23:59:59", "2024-05-18 00:00:00.5", "2024-05-18T00:00:03"
        ),
        with_times(
            "time", "2024-05-17T10:00:00Z", "2024-05-17T12:00:01.5+02:00", "2024-05-17T10:00:04Z"
        ),
        with_times(
            "time", "5/6/2024 11:59:59 PM", "5/7/2024 12:00:00.5 AM", "5/7/2024 12:00:03 AM"
        ),
        "t,lat,lon,height(feet)\n0,.001,10,493.766\n1.5,.001,10.0001,497.047\n4,.0011,10.0002,500.328",
        "T(s),X(m),Y(m),Z(m)\n0,0,110.58,50.5\n1.5,11.13,110.58,51.5\n4,22.26,121.63,52.5",
        GPX,
        GPX.encode("utf-16"),
    ],
    ids=lambda content: repr(content[:24]),
)
def test_a_log_reads_however_it_was_saved(read, content):
    time_s, position_m = read(content)
    np.testing.assert_allclose(time_s, [0, 1.5, 4], atol=1e-6)
    np.testing.assert_allclose(position_m, EXPECTED_M, atol=0.01)


def test_columns_can_be_named_with_their_units(read):
    named = {"time": "Zeit (ms)", "x": "ost", "y": "Nord", "z": "baro_ft"}
    time_s, position_m = read("Zeit;Ost;Nord;baro_ft\n0;1;2;10\n500;2;3;20", None, named)
    assert time_s.tolist() == [0, 0.5]
    np.testing.assert_allclose(position_m, [[1, 2, 3.048], [2, 3, 6.096]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("altitude (m)", "baro"), "line 1: no column for height"),
        (CLEAN.replace("(m)", "(furlong)"), "line 1: the unit of"),
        (CLEAN.replace("(m)", "(m),Altitude (ft)"), "line 1: .* could each be the height"),
        (CLEAN.replace("4.0", "1.0"), "line 4: .* time runs backwards"),
        (CLEAN.replace("151.5", "15l.5"), "line 3: '15l.5' .* is not a number"),
        (CLEAN.replace("151.5", "151,5"), "line 3: 5 cells under 4 titles"),
        (CLEAN.replace("151.5", '"1,151"'), "line 3: .* has a comma"),
        (CLEAN.replace("0.0011", "110"), "line 4: .* beyond ±90°"),
        (CLEAN.replace("10.0002", "-170"), "line 4: this fix is .* km from the station"),
        (CLEAN.removesuffix(",152.5\n"), "line 4: .* cut off"),
        (CLEAN.partition("1.5,0.001")[0], "line 2: a flight needs two"),
        ("t;x;y;z\n0;987;1;1\n9;1,020;1;1", "line 3: .* thousands mark"),
        (
            with_times("time", 45000.5, 45000.50001, 45000.50002),
            "line 2: .* cannot be in that unit",
        ),
        (
            with_times("time", "1/2/2024 10:00:00", "2/2/2024 10:00:01", "2/2/2024 10:00:02"),
            "line 3: .* ambiguous",
        ),
        (ROWS, "line 1: reading stopped at .* found no header"),
        (GPX[:-60], "line 6: not valid GPX"),
        (GPX.replace("ele>", "other>"), "line 4: the points have no 'ele'"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><gpx></gpx>', "line 1: .* entities"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_bad_log_names_its_file_and_line(read, content, message):
    with pytest.raises(ValueError, match=f"log.txt, {message}"):
        read(content)


def test_latitude_and_longitude_need_a_station(read):
    with pytest.raises(ValueError, match=r"line 2: .* give station="):
        read(CLEAN, station=None)


def test_the_real_flight(real_data):
    time_s, position_m = flight = read_flight(real_data / "UAV_Rot.csv", (50.2975, -30.9, 700))
    assert flight.cautions == []
    expected_m = [[639.27, -19.04, 7.97], [-338.37, -18.22, 60.49], [-978.96, -90.50, 67.22]]
    np.testing.assert_allclose(position_m[np.isin(time_s, [0, 100, 500])], expected_m, atol=0.006)
    range_m = np.linalg.norm(position_m, axis=1)
    assert (len(time_s), round(range_m.min()), round(range_m.max())) == (965, 26, 1264)
