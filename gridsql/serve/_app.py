"""The map's routes. docs/serve.md lists them."""

from __future__ import annotations

import html
import importlib.util
import inspect
import re
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import anyio
from sqlalchemy import Select
from sqlalchemy.orm import Session
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from gridsql import _mvt
from gridsql._pg.totals import result_names
from gridsql.coordinates import show
from gridsql.errors import GridError
from gridsql.orm import select_clusters
from gridsql.serve import _filters, _rows
from gridsql.serve._reading import Reader
from gridsql.serve._statements import Sql, Statement, checked
from gridsql.serve._tiles import Layer, name_of, vector_tile
from gridsql.serve._view import first_view

if TYPE_CHECKING:
    from gridsql.serve._reading import Database

T = TypeVar("T")
Chooser: TypeAlias = "Callable[[Request], Statement | Awaitable[Statement]]"

QUERIES_AT_ONCE = 4
BACKGROUND = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"

_STATIC = Path(__file__).with_name("_static")
_LAYERS: tuple[Layer, ...] = ("clusters", "cells")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_FRESH = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
_POLICY = (
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'; worker-src blob:;"
    " img-src 'self' data: blob: {0}; connect-src 'self' {0}"
).format(BACKGROUND.partition("{")[0])


def map_app(
    database: Database,
    statement: Statement | Chooser,
    cell: Sql,
    *,
    sums: Sequence[Sql] = (),
    by: Sequence[Sql] = (),
    title: str = "Map",
    credit: str = "",
) -> Starlette:
    """An ASGI application that shows a statement's rows as a map, and serves its vector tiles.

    `database` is an engine or a sessionmaker, plain or async. `statement` may be a function that makes one from each
    request. A visitor can colour by the `sums`, filter by the `by` columns, and list the columns that it selects.
    """
    served = _Map(Reader(database), statement, cell, sums, by, title, credit)
    routes = [Route(path, partial(_send_file, file)) for path, file in _files().items()]
    routes += [Route("/map.json", served.about), Route("/filters.json", served.filters)]
    for layer in _LAYERS:
        routes += [
            Route(f"/{layer}.json", partial(served.tilejson, layer)),
            Route(f"/{layer}/{{z}}/{{x}}/{{y}}.mvt", partial(served.tile, layer)),
            Route(f"/{layer}/{{name}}/rows/{{page}}.json", partial(served.rows, layer)),
        ]
    return Starlette(routes=routes, exception_handlers={HTTPException: _refuse})


class _Map:
    def __init__(
        self,
        reader: Reader,
        statement: Statement | Chooser,
        cell: Sql,
        sums: Sequence[Sql],
        by: Sequence[Sql],
        title: str,
        credit: str,
    ) -> None:
        self.reader, self.statement, self.cell, self.title, self.credit = reader, statement, cell, title, credit
        self.sums, self.sum_names = list(sums), [name_of(column) for column in sums]
        self.by = {name_of(column): column for column in by}
        if len(self.by) < len(by):
            raise GridError("two of the `by` columns have one name; give one a label")
        if isinstance(statement, type) or not callable(statement):
            select_clusters(checked(statement), cell, 0, 0, 0, sums=sums)  # Refused now, and not on each request.
        self.turns = anyio.Semaphore(QUERIES_AT_ONCE)

    async def about(self, request: Request) -> Response:
        """What the page starts from."""
        statement = await self.filtered(request)
        view = await self.read(request, statement, lambda session: first_view(session, statement, self.cell))
        sums = [*zip(result_names(self.sum_names), self.sum_names, strict=True)]
        about = {"title": self.title, "credit": self.credit, "sums": sums, "view": view}
        return JSONResponse(about | {"background": BACKGROUND, "pageRows": _rows.PAGE_ROWS}, headers=_FRESH)

    async def filters(self, request: Request) -> Response:
        statement = await self.filtered(request)

        def listed(session: Session) -> list[object]:
            return [[name, _filters.values(session, statement, column)] for name, column in self.by.items()]

        return JSONResponse(await self.read(request, statement, listed), headers=_FRESH)

    async def tilejson(self, layer: Layer, request: Request) -> Response:
        await self.filtered(request)
        address, mark, query = str(request.url).partition("?")
        tiles = f"{address.removesuffix('.json')}/{{z}}/{{x}}/{{y}}.mvt{mark}{query}"
        credit = {"attribution": html.escape(self.credit)} if self.credit else {}
        return JSONResponse(_mvt.tilejson(layer, tiles, self.sum_names, name=self.title, **credit), headers=_FRESH)

    async def tile(self, layer: Layer, request: Request) -> Response:
        parts = [request.path_params[name] for name in "zxy"]
        z, x, y = map(_whole, parts)
        if not _mvt.is_tile(z, x, y):
            raise HTTPException(404, f"there is no tile {show('/'.join(parts))}")
        statement = await self.filtered(request)

        def encoded(session: Session) -> bytes:
            return vector_tile(session, statement, self.cell, z, x, y, layer=layer, sums=self.sums)

        return Response(await self.read(request, statement, encoded), media_type=_mvt.MEDIA_TYPE, headers=_FRESH)

    async def rows(self, layer: Layer, request: Request) -> Response:
        if (number := _whole(request.path_params["page"])) < 1:
            raise HTTPException(404, f"there is no page {show(request.path_params['page'])}; the first is 1")
        statement = await self.filtered(request)
        try:
            statement = statement.where(_rows.holding(self.cell, layer, request.path_params["name"]))
        except GridError as error:
            raise HTTPException(404, str(error)) from None
        page = await self.read(request, statement, lambda session: _rows.page(session, statement, self.cell, number))
        return JSONResponse(page, headers=_FRESH)

    async def filtered(self, request: Request) -> Statement:
        chosen = self.statement if isinstance(self.statement, Select) else self.statement(request)
        statement = checked(await chosen if inspect.isawaitable(chosen) else chosen)
        try:
            return statement.where(*_filters.conditions(self.by, request.query_params.multi_items()))
        except GridError as error:
            raise HTTPException(400, str(error)) from None

    async def read(self, request: Request, statement: Statement, work: Callable[[Session], T]) -> T:
        async with self.turns:
            # A map that is dragged gives up many of the tiles that it asked for.
            if await request.is_disconnected():
                raise HTTPException(408, "the request was given up")
            return await self.reader.read(statement, work)


def _whole(text: str) -> int:
    return int(text) if re.fullmatch(r"[0-9]{1,9}", text) else -1


def _files() -> dict[str, Path]:
    # The package is not imported, as that would set up logging.
    spec = importlib.util.find_spec("maplibre")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("the map needs the package maplibre, which gridsql's extra [serve] adds")
    theirs = [Path(spec.origin).with_name("srcjs") / f"maplibre-gl.{kind}" for kind in ("js", "css")]
    ours = [file for file in _STATIC.iterdir() if file.suffix in (".js", ".css")]
    return {"/": _STATIC / "index.html", **{f"/{file.name}": file for file in (*theirs, *ours)}}


async def _send_file(file: Path, request: Request) -> Response:
    headers = _FRESH | {"Cache-Control": "no-cache", "Content-Security-Policy": _POLICY}
    return FileResponse(file, media_type=_TYPES[file.suffix], headers=headers)


async def _refuse(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    return JSONResponse({"detail": error.detail}, error.status_code, _FRESH | dict(error.headers or {}))
