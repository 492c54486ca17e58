"""Small models for the tests of migrations, reflection, backups and drivers."""

from geoalchemy2 import Geometry
from sqlalchemy import Double, Integer, MetaData
from sqlalchemy.orm import DeclarativeBase, mapped_column

from gridsql import orm


def model(*, metadata=None, name="place", **attributes):
    """A mapped class with an id and two pairs of coordinates. An attribute of None is left out."""
    base = type("Base", (DeclarativeBase,), {"metadata": MetaData() if metadata is None else metadata})
    plain = {column: mapped_column(Double) for column in ("lng", "lat", "x", "y")}
    given = {"id": mapped_column(Integer, primary_key=True, autoincrement=False), **plain, **attributes}
    return type("Place", (base,), {"__tablename__": name, **{k: v for k, v in given.items() if v is not None}})


def every_kind():
    """One attribute of each kind that needs no PostGIS."""
    return {
        "cell": orm.f9_column("lng", "lat"),
        "code": orm.beidou_column("lng", "lat", level=8),
        "key": orm.beidou_column("lng", "lat", level=7, key=True),
        "solid": orm.beidou3d_column("lng", "lat", "x", level=6, heights="bitfield"),
        "filled": orm.f9_column("lng", "lat", generated=False),
        "filled_code": orm.beidou_column("lng", "lat", level=4, generated=False),
        "free_cell": mapped_column(orm.F9Index),
        "free_code": mapped_column(orm.BeiDouCode),
        "free_key": mapped_column(orm.BeiDouKey),
        "free_solid": mapped_column(orm.BeiDou3DCode),
        "indexed": orm.f9_expression("lng", "lat"),
        "indexed_code": orm.beidou_expression("lng", "lat", level=5),
    }


def postgis_kinds():
    return {
        "geom": mapped_column(Geometry("POINT", srid=4326)),
        "shape": mapped_column(Geometry("POLYGON", srid=4326)),
        "geom_cell": orm.f9_column("geom"),
        "geom_code": orm.beidou_column("geom", level=9),
        "cover": orm.cover_column("shape", grid="f9"),
    }
