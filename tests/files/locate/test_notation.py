"""Coordinates that need more than their own cell."""

import json
import math
import re

import numpy as np
import pytest
import shapely
from pyproj import Geod

from gridsql import Circle
from gridsql._files.locate.shapes import read_file_region, read_geometries
from gridsql._files.source import FileError, Reading

# 58°22′30″ W, 34°36′45″ S
POINT = (-58.375, -34.6125)
SAME_POINT = [
    "LATITUDE,N/S,LONGITUDE,E/W\n34.6125,S,58.375,W",
    "LATITUDE,N/S,LONGITUDE,E/W\n-34.6125,S,-58.375,W",
    "ns,ew,a,b,c,d,e,lat,lon\nsouth,West,,,,,,34.6125,58.375",
    "a,lat,b,lon\nS,34.6125,W,58.375",
    "lat,lon,a,b\n34.6125,58.375,S,W",
    "lat,,lon,\n34.6125,S,58.375,W",
    "lat,lon,hemisphere\n34.6125,58.375,SW",
    "lat_sign,lon_sign,lat,lon\n-1,-,34.6125,58.375",
    "lat,lon,lat_ns,lon_ew\n34.6125,58.375,S,W",
    "GPSLatitudeRef,GPSLongitudeRef,GPSLatitude,GPSLongitude\nSouth,West,34 deg 36' 45\",58 deg 22 min 30 sec",
    "GPSLatitude,GPSLongitude\n34 deg 36' 45.00\" S,58 deg 22' 30.00\" W",
    "南北纬,纬度,东西经,经度\n南纬,34.6125,西经,58.375",
    "LATITUDE N/S,LONGITUDE E/W\n34.612500S,058.375000W",
    "Latitude (S),Longitude (W)\n34.6125,58.375",
    "Latitude,Longitude (W)\n-34.6125,-58.375",
    "Latitude (°N),longitude_degrees_west\n-34.6125,58.375",
    "Latitude,Longitude (+W/-E)\n-34.6125,58.375",
    "南纬,西经\n34.6125,58.375",
    "纬度(南纬),经度（西经）\n34.6125,58.375",
    "经度,分,秒,纬度,分,秒\n-58,22,30,-34,36,45",
    "经度,分,秒,纬度,分.1,秒.1\n-58°,22′,30″,-34°,36′,45″",
    "秒,分,纬度,秒,分,经度\n45,36,-34,30,22,-58",
    "经度,分,秒,纬度,分,秒\n-5.8E+01,2.2E+01,30,-3.4E+01,36,45",
    "lon,min,sec,lat,min,sec\n58W,22,30,34S,36,45",
    "经度,,,纬度,,\n-58,22,30,-34,36,45",
    "经度度,经度分,经度秒,纬度度,纬度分,纬度秒\n-58,-22,-30,-34,-36,-45",
    "经度(度),经度(分),纬度(度),纬度(分)\n-58,22.5,-34,36.75",
    "lat_deg;lat_min;lat_dir;lon_deg;lon_min;lon_dir\n34;36,75;S;58;22,5;W",
    "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW\n34,36,45,S,58,22,30,W",
    "latdeg,latmin,latsec,londeg,lonmin,lonsec\n-34,36,45,-58,22,30",
    "latitudeE7,longitudeE7\n-346125000,-583750000",
    "lat_e6,lng_e6\n-34612500,-58375000",
    '[{"latE7": -346125000, "lngE7": -583750000}]',
    '[{"lat": 34.6125, "latRef": "S", "lon": 58.375, "lonRef": "W"}]',
    "latlng;N/S;E/W\n34.6125 58.375;S;W",
]


@pytest.mark.parametrize("content", SAME_POINT)
def test_every_part_of_a_coordinate_is_used(read, content):
    assert read(content).points == [POINT]


def test_radians_and_a_negative_zero(read):
    assert read(f"lat_rad,lon_rad\n{math.pi / 6},-1").points == [pytest.approx((-math.degrees(1), 30))]
    assert read("lon_deg,lon_min,lat_deg,lat_min\n-0,30,51,30").points == [(-0.5, 51.5)]


def test_a_hemisphere_may_first_change_far_down(read):
    assert read("lat,a,lon,b\n" + "1,N,2,E\n" * 30_000 + "1,S,2,W\n").points[-1] == (-2, -1)


@pytest.mark.parametrize(
    "content",
    [
        "lng,lat,lat_min,lat_max\n2,1,0,3",
        "lng,lat,lng_min,lat_min\n2.0,1.0,,",
        "lat,lng,min,sec\n1,2,10,20",
        "lat,lng,lat_ref,lng_ref\n1,2,5,6",
        "lat,lng,direction\n1,2,W\n1,2,N",
        "lat_s,lng_s\n1,2",
        "w_lat,w_lng\n1,2",
        "lat,lng,lng_west,lng_east,lat_south,lat_north\n1,2,3,4,5,6",
        "lat,lng,datum,crs\n1,2,2024-01-02,EPSG:4326",
    ],
)
def test_other_columns_do_not_move_a_point(read, content):
    assert read(content).points[0] == (2, 1)


def test_letters_that_may_be_no_hemispheres_are_left_or_named(read):
    assert read("township,range,a,b,lat,lng\nS,E,1,2,35,-97").points == [(-97, 35)]
    result = read("lat,lng,side\n1,2,W")
    assert result.points == [(2, 1)] and "if it is one, name it 'lng hemisphere'" in result.notices[-1]
    assert read("lat,lng,lng hemisphere\n1,2,W").points == [(-2, 1)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat,N/S,lon,E/W\n-1,N,2,E", "latitude '-1' disagrees with the 'N' in 'N/S'"),
        ("lat,N/S,lon,E/W\n1,S,-2,W", "latitude '1' disagrees"),
        ("lat,N/S,lon,E/W\n1N,S,2,W", "latitude '1N' disagrees"),
        ("lat,N/S,lon,E/W\n1,S,2,W\n1,,2,W", "line 3: its latitude '1' has no hemisphere"),
        ("lat,lon,lon_hem\n1,2,O", "'O' in 'lon_hem' is no hemisphere"),
        ("lat,Longitude (W)\n1,-2\n1,2", "line 3: 'Longitude (W)' names a hemisphere, yet holds both signs"),
        ("lon,lon_min,lat,lat_min\n1,60,2,3", "'60', the minutes of its longitude, is 60 or more"),
        ("lon,lon_min,lat,lat_min\n1,5,2,3\n1,5,2,3\n1.5,5,2,3", "follows a fraction"),
        ("lon,lat,分,分\n1,2,3,4", "unclear whose minutes '分' holds"),
        ("lon_west,lon_east,lat_south,lat_north\n1,2,3,4", "name them with --lng and --lat"),
        ("lng,lat,坐标系\n116,39,GCJ-02", "its '坐标系' is 'GCJ-02'; give --datum gcj02"),
        ("lng,lat,geodeticDatum\n1,2,WGS84\n1,2,NAD27", "line 3: its 'geodeticDatum' is 'NAD27'; convert it"),
        ('[{"at": {"lat": 1, "latRef": "S", "lng": 2}}]', "no header row has a longitude"),
    ],
)
def test_what_is_unclear_stops_the_command(read, content, message):
    with pytest.raises(FileError, match=re.escape(message)):
        read(content)


def test_rows_of_several_datums_are_not_shifted_alike(read):
    content = "lng,lat,coord_type\n116,39,gcj02\n116,39,bd09ll\n116,39,wgs84\n"
    assert len(read(content, datum="gcj02", skip_bad=True).points) == 1
    assert read(content, datum="wgs84").points == [(116, 39)] * 3


def test_the_columns_that_encode_adds_win_unless_a_datum_is_given(read):
    content = "lng,lat,datum,lng_wgs84,lat_wgs84,lng_wgs84_2,lat_wgs84_2\n1,2,gcj02,3,4,5,6\n"
    assert (read(content).points, read(content, datum="gcj02").points) == ([(5, 6)], [(1, 2)])
    assert read('at,lng_wgs84,lat_wgs84\n"170.5,2.5",3,4\n', datum="bd09").points == [(170.5, 2.5)]
    with pytest.raises(FileError, match="'lng_wgs84' is WGS 84 already"):
        read("lng_wgs84,lat_wgs84\n3,4\n", datum="bd09")


@pytest.mark.parametrize(
    "content",
    ["x,y,zone_lng,zone_lat\n2,1,3,4", "at,zone_at\nPOINT (2 1),POINT (3 4)", "a,zone_lng,zone_lat\nb,2,1"],
)
def test_a_zones_place_is_a_rows_only_if_it_has_no_other(read, content):
    assert read(content).points == [(2, 1)]


def feature(properties=None, **members):
    geometry = {"type": "Point", "coordinates": [8.5, 47.4], **members}
    return json.dumps({"geometry": geometry, "properties": properties})


@pytest.mark.parametrize(
    "content",
    [
        feature(extent={"subType": "Circle", "radius": 3000}),
        feature(radius=3000),
        feature({"subType": "Circle", "radius": 3000}),
        feature({"radius_m": 3000}),
        "lng,lat,Radius (km)\n8.5,47.4,3\n",
        "经度,纬度,半径(米)\n8.5,47.4,3000\n",
    ],
)
def test_a_point_with_a_radius_is_a_circle(tmp_path, content):
    (path := tmp_path / "file").write_text(content, "utf-8")
    assert read_file_region(path, Reading(), lambda _: None) == Circle(8.5, 47.4, 3000)


@pytest.mark.parametrize("circle", [(8.5, 47.4, 3000), (179.9, -70, 500_000), (0, 0, 0.5), (-180, 85, 400_000)])
def test_a_circles_polygon_holds_it_closely(tmp_path, circle):
    (path := tmp_path / "file").write_text("lng,lat,radius_m\n{},{},{}\n".format(*circle))
    (polygon,) = read_geometries(path)
    edge = shapely.get_coordinates(shapely.segmentize(polygon, polygon.length / 20_000))
    meters = Geod(ellps="WGS84").inv(*np.full_like(edge, circle[:2]).T, *edge.T)[2]
    assert polygon.contains(shapely.Point(circle[:2])) and circle[2] <= meters.min() <= meters.max() < circle[2] * 1.001


@pytest.mark.parametrize(
    ("content", "message"),
    [("lng,lat,radius\n1,2,3\n", "name that column radius_m or"), ("lng,lat,radius_km\n1,89,300\n", "reaches a pole")],
)
def test_a_radius_that_cannot_be_used_stops_a_region(tmp_path, content, message):
    (path := tmp_path / "file").write_text(content)
    with pytest.raises(FileError, match=message):
        read_geometries(path)
