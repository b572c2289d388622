"""The routes that turn literals into the numbers of a picture. They read no dataset.

Each takes a JSON object with `literals`, a list of `{datatype, value}`, and answers with a list.
A literal that cannot be drawn gets `{error}` in its place, and does not fail the others.
"""

from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any

import orjson
from flask import Blueprint, Response
from werkzeug.exceptions import BadRequest, UnsupportedMediaType

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.distributions.arguments import plain
from pyprobsparql.distributions.distribution import Distribution, read
from pyprobsparql.errors import DistributionError
from pyprobsparql.server.messages import current_request
from pyprobsparql.server.site import current_site
from pyprobsparql.server.workbench import figures
from pyprobsparql.server.workbench.figures import Json
from pyprobsparql.server.workbench.turns import in_turn

_MOST_OVERLAID = 6

plots = Blueprint("plots", __name__)


@plots.post("/sketches")
def sketches() -> Response:
    return _each(_body(most=64), figures.sketch)


@plots.post("/moments")
def moments() -> Response:
    return _answer(partial(figures.moments, _body(most=1000)["literals"]))


@plots.post("/curves")
def curves() -> Response:
    body = _body(most=_MOST_OVERLAID)
    axis = _axis(body, "axis")
    return _each(body, lambda distribution: figures.profile(distribution, axis))


@plots.post("/probabilities")
def probabilities() -> Response:
    body = _body(most=_MOST_OVERLAID)
    axis, threshold = _axis(body, "axis"), body.get("threshold")
    if not isinstance(threshold, int | float):
        raise BadRequest("threshold is not a number")
    return _each(body, lambda distribution: figures.tails(distribution, axis, threshold))


@plots.post("/surfaces")
def surfaces() -> Response:
    body = _body(most=1)
    axes = _axis(body, "across"), _axis(body, "up")
    return _each(body, lambda distribution: figures.surface(distribution, axes))


@plots.post("/divergences")
def divergences() -> Response:
    """One for each pair, in the order (0, 1), (0, 2), ..., (1, 2), ..."""
    pairs = combinations(_body(most=_MOST_OVERLAID)["literals"], 2)
    return _answer(lambda: [_outcome(figures.divergence, *pair) for pair in pairs])


def _body(most: int) -> Json:
    request = current_request()
    if request.mimetype != "application/json":
        raise UnsupportedMediaType("Content-Type is not application/json")
    try:
        body = orjson.loads(request.text(current_site().policy.max_query, "--max-query"))
    except orjson.JSONDecodeError as error:
        raise BadRequest(f"the body is not JSON: {error}") from None
    literals = body.get("literals") if isinstance(body, dict) else None
    if not isinstance(literals, list) or not all(map(_is_literal, literals)):
        raise BadRequest("literals is not a list of objects with a datatype and a value")
    if len(literals) > most:
        raise BadRequest(f"there are {len(literals):,} literals, and one request takes {most:,}")
    return dict(body)


def _is_literal(item: Any) -> bool:
    return isinstance(item, dict) and all(type(item.get(k)) is str for k in ("datatype", "value"))


def _axis(body: Json, name: str) -> int:
    axis = body.get(name)
    if type(axis) is not int or axis < 0:
        raise BadRequest(f"{name} is not the number of a dimension, counted from 0")
    return axis


def _each(body: Json, figure: Callable[[Distribution], Json]) -> Response:
    return _answer(lambda: [_outcome(figure, literal) for literal in body["literals"]])


def _outcome(figure: Callable[..., Json], *literals: Json) -> Json:
    checkpoint()
    try:
        distributions = [read(literal["datatype"], literal["value"]) for literal in literals]
    except DistributionError as error:
        return {"error": str(error), "illFormed": True}
    try:
        return figure(*distributions)
    except DistributionError as error:
        return {"error": str(error)}


def _answer(work: Callable[[], list[Json]]) -> Response:
    outcomes = in_turn(work, current_site().policy.timeout)
    return Response(orjson.dumps(outcomes, default=plain), mimetype="application/json")
