"""A model, its rows, and Web Mercator by pyproj."""

import random
from decimal import Decimal

import mapbox_vector_tile
from pyproj import Transformer
from sqlalchemy import Numeric
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from gridsql.orm import Totals, f9_column

MARKUP = "<img src=x onerror=\"document.title='changed'\"> & <b>"
HALF_WORLD = 20037508.342789244
_MERCATOR = Transformer.from_crs(4326, 3857, always_xy=True)


class Base(DeclarativeBase):
    pass


class Shop(Base):
    __tablename__ = "shop"
    __table_args__ = (Totals("cell", sums=["amount"], by=["tenant", "kind"]),)
    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    name: Mapped[str]
    tenant: Mapped[int]
    kind: Mapped[str | None]
    amount: Mapped[Decimal | None] = mapped_column(Numeric(12, 2))
    lng: Mapped[float | None]
    lat: Mapped[float | None]
    cell: Mapped[int | None] = f9_column("lng", "lat")


def _shops():
    rng = random.Random(21)
    town = [(rng.uniform(116.38, 116.42), rng.uniform(39.89, 39.92)) for _ in range(130)]
    kinds = ["cafe", "bar", None]
    rows = [(f"Shop {n}", 1 + n % 2, kinds[n % 3], Decimal(n) / 4, *place) for n, place in enumerate(town)]
    rows += [
        ("West of the line", 3, "cafe", 1, 179.9, -16.8),
        ("East of the line", 3, "cafe", 2, -179.9, -16.8),
        ("On the line", 3, "cafe", None, 180, -16.9),
        (MARKUP, 4, MARKUP, -5, 2.35, 48.85),
        ("Past its tile", 4, "bar", 0, 22.1, 10.5),
        ("Pole", 4, "bar", 7, 10, 89.5),
        ("Nowhere", 4, "bar", 1000, None, None),
    ]
    return [
        dict(zip(("id", "name", "tenant", "kind", "amount", "lng", "lat"), (n, *row), strict=True))
        for n, row in enumerate(rows)
    ]


SHOPS = _shops()
PLACED = [shop for shop in SHOPS if shop["lng"] is not None]


def in_tiles(lng, lat, z):
    """A point, in tiles from the north-west corner."""
    x, y = _MERCATOR.transform(lng, lat)
    return (1 + x / HALF_WORLD) * 2 ** (z - 1), (1 - y / HALF_WORLD) * 2 ** (z - 1)


def tile_at(lng, lat, z):
    return "/".join(str(int(part)) for part in (z, *in_tiles(lng, lat, z)))


def features(tile):
    layers = mapbox_vector_tile.decode(tile, default_options={"y_coord_down": True})
    return [feature for layer in layers.values() for feature in layer["features"]]
