"""Writing many rows of numbers as JSON text at once."""

from collections.abc import Mapping

import numpy as np
import orjson

from pyprobsparql.distributions.arrays import Floats


def json_rows(array: Floats) -> list[str]:
    """Each row of `array` as JSON, with every digit."""
    if not len(array):
        return []
    text = orjson.dumps(np.ascontiguousarray(array), option=orjson.OPT_SERIALIZE_NUMPY).decode()
    opening, closing = "[" * (array.ndim - 1), "]" * (array.ndim - 1)
    inner = text[array.ndim : -array.ndim]
    return [f"{opening}{row}{closing}" for row in inner.split(f"{closing},{opening}")]


def json_objects(constants: Mapping[str, object], fields: Mapping[str, list[str]]) -> list[str]:
    """JSON objects that start with the same constants, followed by fields already in JSON."""
    members = [orjson.dumps(constants).decode()[1:-1]] if constants else []
    members += [orjson.dumps(name).decode().replace("%", "%%") + ":%s" for name in fields]
    template = "{" + ",".join(members) + "}"
    return [template % row for row in zip(*fields.values(), strict=True)]
