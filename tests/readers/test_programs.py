"""One made-up flight, as each program writes it."""

import numpy as np
import pytest

TIME_S = [0, 1.5, 4]
PLACES = [(0.001, 10.0000001, 150.5), (0.001, 10.0001, 151.5), (0.0011, 10.0002, 152.5)]
EXPECTED_M = [[0.01, 110.58, 50.5], [11.13, 110.58, 51.5], [22.26, 121.63, 52.5]]


def log(header, row):
    rows = (
        row.format(
            s=s,
            ms=round(7000 + s * 1e3),
            us=round(7e6 + s * 1e6),
            lat=lat,
            lon=lon,
            h=h,
            e=e,
            n=n,
            u=u,
            lat7=round(lat * 1e7),
            lon7=round(lon * 1e7),
            mm=round(h * 1e3),
            dm=round(h * 10),
        )
        for s, (lat, lon, h), (e, n, u) in zip(TIME_S, PLACES, EXPECTED_M, strict=True)
    )
    return "\n".join([header, *rows]).strip()


@pytest.mark.parametrize(
    ("header", "row", "named"),
    [
        ("timestamp,xy_valid,x,y,z", "{us},1,{n},{e},-{u}", None),
        ("timestamp,xy_valid,x,y,z", "{s},1,{n},{e},-{u}", None),
        ("timestamp,xy_valid,x,y,z", "{us},1,{n},{e},-{u}", {"z": "-z", "time": "timestamp"}),
        (
            "timestamp,timestamp_sample,position[0],position[1],position[2]",
            "{us},0,{n},{e},-{u}",
            None,
        ),
        ("timestamp,lat,lon,alt,alt_ellipsoid", "{us},{lat},{lon},{h},9", None),
        (
            "timestamp,time_utc_usec,lat,lon,alt,fix_type\n5,0,9,9,9,1",
            "{us},0,{lat7},{lon7},{mm},3",
            None,
        ),
        (
            "timestamp,latitude_deg,longitude_deg,altitude_msl_m,altitude_ellipsoid_m",
            "{us},{lat},{lon},{h},9",
            None,
        ),
        ("time_boot_ms,lat,lon,alt,relative_alt", "{ms},{lat7},{lon7},{mm},9", None),
        ("time_boot_ms,lat,lon,alt,relative_alt", "{ms},{lat},{lon},{h},9", None),
        (
            "GPS_RAW_INT.time_usec,GPS_RAW_INT.lat,GPS_RAW_INT.lon,GPS_RAW_INT.alt",
            "{us},{lat7},{lon7},{mm}",
            None,
        ),
        ("time_boot_ms,x,y,z,vx", "{ms},{n},{e},-{u},0", None),
        ("TimeUS,PN,PE,PD", "{us},{n},{e},-{u}", None),
        ("timestamp,altitude,gpsNumSat,gpsLat,gpsLon,gpsAlt", "{s},3,9,{lat},{lon},{h}", None),
        ("time (us), GPS_coord[0], GPS_coord[1], GPS_altitude", "{us}, {lat}, {lon}, {dm}", None),
        (
            "time (us),GPS_fixType,GPS_coord[0],GPS_coord[1],GPS_altitude",
            "{us},2,{lat7},{lon7},{h}",
            None,
        ),
        (
            "Date,Time,GPS,Alt(m),Ele\n2025-01-02,08:00:00.0,,0,0",
            "2025-01-02,09:00:0{s},{lat} {lon},{h},0",
            None,
        ),
        ("Clock:offsetTime,GPS(0):Lat,GPS(0):Long,GPS(0):heightMSL", "{s},{lat},{lon},{h}", None),
        (
            "CUSTOM.updateTime,OSD.flyTime,OSD.flyTime [s],OSD.lat,OSD.lon,OSD.alt",
            "0,0m,{s},{lat},{lon},{h}",
            None,
        ),
        ("#timestamp [us], p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m]", "{us},{e},{n},{u}", None),
        (
            "%time,field.position.x,field.position.y,field.position.z,field.twist.x",
            "{s},{e},{n},{u},0",
            None,
        ),
        ("t,north,east,down", "{s},{n},{e},-{u}", None),
        # And as a user describes it
        ("t,x,y,z", "{ms},{n},{e},-{u}", {"frame": "NED", "time": "(ms)"}),
        ("t,a,b,c", "{s},{n},{e},-{u}", {"north": "a", "east": "b", "down": "c"}),
        ("t,x,y,z", "{s},{e},{n},-{u}", {"z": "-z"}),
        (
            "a.b:c,p[0],p[1],q(0):h",
            "{ms},{lat7},{lon},{dm}",
            {
                "time": "a.b:c (ms)",
                "latitude": "p[0] (1e-7 deg)",
                "longitude": "p[1]",
                "height": "q(0):h [0.1 m]",
            },
        ),
        (
            "day,clock,where,alt",
            '2/1/2025,9:00:0{s},"{lat}°N, {lon}°E",{h}',
            {"time": ("day", "clock"), "latitude": "where", "longitude": "where"},
        ),
        ("", "7 {s} {e} {n} {u}", {"time": 2, "x": 3, "y": 4, "z": 5}),
        (
            "0,1,2,3",
            "{ms},{lon},{lat},{h}",
            {"time": "1 (ms)", "latitude": 3, "longitude": 2, "height": 4},
        ),
        ("Flight 3\nwhen (ms),a,b,c", "{ms},{e},{n},-{u}", {"time": 1, "x": 2, "y": 3, "z": -4}),
        ("t,lat,lon,alt,alt", "{s},{lat},{lon},9,{h}", {"height": 5}),
    ],
)
def test_it_reads_the_same(read, header, row, named):
    flight = read(log(header, row), None if "{e}" in row else (0, 10, 100), named)
    np.testing.assert_allclose(flight.time_s, TIME_S, atol=1e-6)
    np.testing.assert_allclose(flight.position_m, EXPECTED_M, atol=0.01)
    assert flight.cautions == []


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("t,x,y,z", "{us},{e},{n},{u}", r"46 days and hardly moves.* likely in us: .*'t \(us\)'"),
        ("t,x,y,z", "7,{e},{n},{u}", "never changes"),
        ("t,lat,lon,alt", "{s},{lat7},{lon7},{mm}", r"'latitude': '\(e7\)'.*'\(mm\)'"),
        ("", "{s} {e} {n} {u}", r"by number, from 1.*This row has 1: 0, 2: 0.01"),
        ("Date,Time,GPS,Alt(m)", "2025-01-02,09:00:0{s},{lat},{h}", "does not hold just the lat"),
    ],
)
def test_a_refusal_names_the_cause(read, header, row, message):
    with pytest.raises(ValueError, match=message):
        read(log(header, row))


@pytest.mark.parametrize(
    ("header", "row", "caution"),
    [
        ("t,lat,lon,altitude,gps_alt", "{s},{lat},{lon},{u},{h}", "take-off"),
        ("t,lat,lon,altitude,gps_alt", "{s},{lat},{lon},{u},{h}", "name one of 'gps_alt'"),
        ("t,x,y,z", "{s},{e},{n},-{u}", "below the station, by up to 52 m"),
        ("t,x,y,z", "{s},{e},{n},{u}", "station is not used"),
        ("t,lat,lon,alt", "{ms},{lat},{lon},{h}", "likely in ms"),
        ("t,lat,lon,alt", "{s},{lat},{lon},{h}e2", "15 km up"),
        (
            "t,lat,lon,alt",
            "{s},{lat},{lon},{h}\n,1,1,1\n{s},0,0,0",
            "3 have no fix, 3 have no time",
        ),
    ],
)
def test_a_doubtful_flight_is_read_with_a_caution(read, header, row, caution):
    assert caution in " ".join(read(log(header, row)).cautions)


def test_an_hours_hover_is_no_cause_for_doubt(read):
    rows = (f"{t},{100 + 0.01 * (t % 3)},50,20" for t in range(3600))
    assert read("\n".join(["t,x,y,z", *rows]), None).cautions == []


def test_a_clock_that_jumps_gets_a_caution(read):
    rows = (f"{step + 8e8 * (step > 4)},{10 * step},50,20" for step in range(30))
    assert "most of its time has no fix" in read("\n".join(["t,x,y,z", *rows]), None).cautions[0]


def test_column_0_is_refused(read):
    with pytest.raises(ValueError, match="counts columns from 1"):
        read("0 1 2 3", None, {"time": 0, "x": 1, "y": 2, "z": 3})


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"ULog\x01\x12\x35\x01" + bytes(99), "PX4 ULog"),
        (b"\xa3\x95\x80\x80YFMT\0" + bytes(99), "ArduPilot"),
        ("FMT, 128, 89, FMT, BBnNZ, Type,Length\nGPS, 1, 2, 3, 4", "ArduPilot"),
        ("1\n00:00:00,000 --> 00:00:00,033\n[latitude: 1.5]", "SRT"),
        ('<?xml version="1.0"?>\n<kml><when>1</when></kml>'.encode("utf-16"), "KML"),
        ("$GNGGA,120000.00,0100.0,N,01000.0,E,1,9,1.0,150.5,M,,M,,*00", "NMEA"),
        ('{"type": "FeatureCollection"}', "JSON"),
        (b"\x01\x02\0\0\0\0\x07" * 40, "binary"),
    ],
)
def test_a_format_that_we_do_not_read_is_named(read, content, name):
    with pytest.raises(ValueError, match=rf"{name}.*flight=\(time_s, position_m\)"):
        read(content)
