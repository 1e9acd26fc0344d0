"""The routes. They answer GET only, and no request ever names a file."""

import math
from collections.abc import Callable
from functools import partial

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Match, Route

from marine_atlas.errors import InputError, MarineAtlasError
from marine_atlas.present.reports.series_file import series_csv
from marine_atlas.present.reports.site import site_report
from marine_atlas.present.reports.workbook import site_workbook
from marine_atlas.present.web.latest import NotYetError
from marine_atlas.present.web.page import media_type, page_files
from marine_atlas.present.web.tiles import NotFoundError, Shown
from marine_atlas.present.web.view import View

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data: blob: "
    "https://tile.openstreetmap.org; frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "max-age=60",
}
# The page names its build in each address.
_BUILD = "build"


class _OtherBuildError(MarineAtlasError):
    """The page is of a build that is not the latest."""


_STATUS = {
    NotYetError: 503,
    _OtherBuildError: 409,
    NotFoundError: 404,
    InputError: 400,
    MarineAtlasError: 502,
}


def _position(request: Request) -> tuple[float, float]:
    try:
        lon, lat = (float(request.query_params[name]) for name in ("lon", "lat"))
    except KeyError, ValueError:
        lon = lat = math.nan
    if not (math.isfinite(lon) and abs(lat) <= 90):
        raise InputError("Give lon and lat in degrees.")
    return (lon + 180) % 360 - 180 if abs(lon) > 180 else lon, lat


def _shown(view: View, request: Request) -> Shown:
    labels = {
        key: value
        for key, value in request.query_params.items()
        if key not in ("lon", "lat", _BUILD)
    }
    return view.tiles(request.path_params["kind"]).shown(request.path_params["layer"], labels)


def _tile(view: View, request: Request) -> Response:
    tiles, at = view.tiles(request.path_params["kind"]), [request.path_params[key] for key in "zxy"]
    is_coast = request.path_params["layer"] == "coast"
    return Response(
        tiles.coast(*at) if is_coast else tiles.tile(_shown(view, request), *at),
        media_type="image/png",
    )


def _value(view: View, request: Request) -> Response:
    cell = view.tiles(request.path_params["kind"]).cell_at(*_position(request))
    value = float(_shown(view, request).values[cell]) if cell >= 0 else math.nan
    return JSONResponse({"value": value if math.isfinite(value) else None})


def _pack(view: View, request: Request) -> Response:
    content = view.file(request.path_params["kind"], request.path_params["name"])
    return Response(content, media_type="application/octet-stream")


def _download(view: View, request: Request, name: str) -> Response:
    site = view.site(*_position(request))
    if name == "report":
        content, media, ending = site_report(site).encode(), "text/html", "html"
    elif name == "tables":
        content, media, ending = site_workbook(site), "application/octet-stream", "xlsx"
    else:
        content = series_csv(site, view.kind(request.path_params["kind"]))
        media, ending = "text/csv", "csv"
    attachment = f'attachment; filename="site_{site.lon:.4f}_{site.lat:.4f}_{name}.{ending}"'
    return Response(content, headers={"Content-Disposition": attachment}, media_type=media)


def _of_its_build(view: View, request: Request) -> View:
    """A page that was opened on one build is never given the figures of another."""
    asked = request.path_params.get(_BUILD) or request.query_params.get(_BUILD)
    if asked and asked != view.atlas.build:
        raise _OtherBuildError("Another build has been published. Reload the page to see it.")
    return view


def _static(address: str) -> Route:
    content, media = page_files()[address], media_type(address)
    return Route(
        "/" + address.removesuffix("index.html"),
        lambda request: Response(content, headers=_HEADERS, media_type=media),
    )


def web_map(latest: Callable[[], View], hosts: list[str]) -> Starlette:
    """Only requests addressed to `hosts` are answered, so no other site's page can read it."""
    trusted = Middleware(TrustedHostMiddleware, allowed_hosts=hosts, www_redirect=False)
    return Starlette(routes=routes(latest), middleware=[trusted])


def answer(held: list[Route], address: str) -> Response:
    """What the server would answer, without one."""
    path, _, query = address.partition("?")
    scope = {"type": "http", "method": "GET", "path": f"/{path}", "query_string": query.encode()}
    for route in held:
        match, more = route.matches(scope)
        if match is Match.FULL:
            response: Response = route.endpoint(Request({**scope, **more}))
            return response
    return PlainTextResponse("There is no such page.", 404)


def routes(latest: Callable[[], View]) -> list[Route]:
    answers: dict[str, Callable[[View, Request], Response]] = {
        "/tiles/{kind}/{layer}/{z:int}/{x:int}/{y:int}.png": _tile,
        "/contents.json": lambda view, _: JSONResponse(
            view.contents(), headers={"Cache-Control": "no-store"}
        ),
        "/data/{build}/{kind}/{name}.bin": _pack,
        "/page/value/{kind}/{layer}": _value,
        "/page/site": lambda view, request: JSONResponse(view.figures(*_position(request))),
        "/page/plot/{name}": lambda view, request: Response(
            view.plot(request.path_params["name"], *_position(request)), media_type="image/png"
        ),
        "/page/report": partial(_download, name="report"),
        "/page/tables": partial(_download, name="tables"),
        "/page/series/{kind}": partial(_download, name="series"),
    }

    def route(path: str) -> Route:
        def endpoint(request: Request) -> Response:
            try:
                response = answers[path](_of_its_build(latest(), request), request)
            except MarineAtlasError as fault:
                status = next(own for kind, own in _STATUS.items() if isinstance(fault, kind))
                response = PlainTextResponse(str(fault), status, {"Cache-Control": "no-store"})
            for name, value in _HEADERS.items():
                response.headers.setdefault(name, value)
            return response

        return Route(path, endpoint)

    return [*map(_static, page_files()), *map(route, answers)]
