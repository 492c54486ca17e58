"""A view that serves a QuerySet as vector tiles."""

from collections.abc import Sequence
from typing import Any, Literal

from django.core.exceptions import ImproperlyConfigured
from django.http import Http404, HttpRequest, HttpResponse
from django.views import View

from gridsql._pg.totals import result_names
from gridsql.django._names import field_names
from gridsql.django._totals import clusters, totals


class VectorTileView(View):
    """Serves the tile `z`, `x`, `y` of its URL. Override `get_queryset` to filter by the request.

    `layer` is "clusters" for points, or "cells" for the totals of the BeiDou cells that suit the zoom.
    """

    queryset: Any = None
    cell = "cell"
    sums: Sequence[str] = ()
    layer: Literal["clusters", "cells"] = "clusters"

    def get_queryset(self) -> Any:
        if self.queryset is None:
            raise ImproperlyConfigured(f"{type(self).__name__} needs a queryset, or its own get_queryset()")
        return self.queryset

    def get(self, request: HttpRequest, z: int | str, x: int | str, y: int | str, **_: Any) -> HttpResponse:
        from gridsql import _mvt  # here, since it needs the extra [serve]

        if self.layer not in ("clusters", "cells"):
            raise ImproperlyConfigured(f"layer {self.layer!r} is not 'clusters' or 'cells'")
        try:
            tile = int(z), int(x), int(y)
        except ValueError:
            raise Http404("z, x and y are not integers") from None
        if not _mvt.is_tile(*tile):
            raise Http404("there is no such tile")
        queryset, sums = self.get_queryset(), self.sums
        if self.layer == "clusters":
            rows, encode = clusters(queryset, self.cell, *tile, sums=sums), _mvt.encode_clusters
        else:
            rows = totals(queryset, self.cell, _mvt.cell_box(*tile), level=_mvt.cell_level(tile[0]), sums=sums)
            encode = _mvt.encode_cells
        body = encode([tuple(row.values()) for row in rows], *tile, result_names(field_names(sums, "sums")))
        return HttpResponse(body, content_type=_mvt.MEDIA_TYPE)
