from django.db import models

from gridsql.django import BeiDou3DField, BeiDouField, F9Field, ShapeField, Tiles, Totals


class Chain(models.Model):
    name = models.TextField()


class Shop(models.Model):
    chain = models.ForeignKey(Chain, models.CASCADE, null=True, blank=True, related_name="shops")
    kind = models.TextField(default="cafe")
    open = models.BooleanField(default=True)
    amount = models.DecimalField(max_digits=8, decimal_places=2, default=0)
    seats = models.IntegerField(default=0)
    lng = models.FloatField(null=True, blank=True)
    lat = models.FloatField(null=True, blank=True)
    height = models.FloatField(default=0)
    cell = F9Field("lng", "lat")
    code = BeiDouField("lng", "lat", level=7)
    key = BeiDouField("lng", "lat", key=True)
    code3d = BeiDou3DField("lng", "lat", "height", level=8)

    class Meta:
        indexes = (Totals("cell", sums=["amount", "seats", "height"], by=["chain", "kind"]),)


class Located(models.Model):
    lng = models.DecimalField(max_digits=24, decimal_places=20)
    lat = models.DecimalField(max_digits=24, decimal_places=20)
    cell = F9Field("lng", "lat")

    class Meta:
        abstract = True


class Stop(Located):
    reach = models.FloatField(default=500)
    district = BeiDouField("lng", "lat", level=3)


class Station(Stop):
    platforms = models.IntegerField(default=1)


class Area(models.Model):
    name = models.TextField()
    shape = ShapeField(null=True, blank=True)

    class Meta:
        indexes = (Tiles("shape"),)


class Lot(models.Model):
    """Shapes with no tiles."""

    name = models.TextField()
    shape = ShapeField(geometry_type="MultiPolygon", null=True)


class Airspace(models.Model):
    pk = models.CompositePrimaryKey("region", "number")
    region = models.TextField()
    number = models.IntegerField()
    shape = ShapeField(db_column="the {shape}")
    bottom = models.FloatField()
    top = models.FloatField()

    class Meta:
        indexes = (Tiles("shape", level=3, heights=("bottom", "top")),)


class Drone(models.Model):
    point = ShapeField(geometry_type="PointZ")
    cell = F9Field("point")
    code = BeiDou3DField("point")


PLAIN = (Chain, Shop, Stop, Station)
WITH_SHAPES = (Area, Lot, Airspace, Drone)
