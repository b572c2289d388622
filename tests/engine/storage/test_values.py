"""TDB2 may respell a number or a date, and must never change one."""

import random
import re
import struct
from datetime import datetime
from decimal import Decimal

import pytest

from pyprobsparql.engine.dataset import Dataset
from pyprobsparql.errors import DataError
from tests.engine.storage.statements import quads, read, trig

draw = random.Random(1)


def single(text):
    return struct.pack("f", float(text))


def instant(text):
    """Python's datetime stops at microseconds, so the fraction is compared apart."""
    whole, fraction, zone = re.fullmatch(r"([^.]{19})(\.\d+)?(.*)", text).groups("0")
    moment = datetime.fromisoformat(whole + zone)
    return moment, moment.utcoffset(), Decimal(fraction)


def digits(most):
    return "".join(draw.choices("0123456789", k=draw.randint(1, most)))


EDGES = [sign * 2**bits for bits in (55, 56, 63, 64, 70) for sign in (1, -1)]
CASES = {
    "integer": (int, [edge + step for edge in EDGES for step in (-1, 0, 1)] + [10**40, "+007"]),
    "long": (int, [2**62, -(2**63), 5]),
    "unsignedLong": (int, [2**64 - 1, 2**60]),
    "decimal": (
        Decimal,
        ["1000", "1000.0", "-0.0", "1" + "0" * 200, "0." + "0" * 200 + "1", "1.", ".5"]
        + [f"{draw.choice('+-')}{digits(22)}.{digits(22)}" for _ in range(200)]
        + [digits(14) + "0" * zeros for zeros in range(200)],
    ),
    "double": (
        lambda text: repr(float(text)),
        ["INF", "-INF", "NaN", "-0.0", "4.9e-324", "1e400", "1.7976931348623157e308"]
        + [f"{draw.uniform(-9, 9)}e{draw.randint(-320, 300)}" for _ in range(400)],
    ),
    "float": (single, ["INF", "-0.0", "0.1", "1e-45", "3.4028235e38"]),
    "boolean": (lambda text: text in ("1", "true"), ["1", "0", "true"]),
    "dateTime": (
        instant,
        [
            f"{year}-12-31T23:59:59{fraction}{zone}"
            for year in ("0001", "2026", "7999", "8200")
            for fraction in ("", ".5", ".001", ".0001", ".123456789")
            for zone in ("", "Z", "-00:15", "-00:30", "+05:45", "+01:07", "-14:00")
        ],
    ),
    "date": (str, ["2026-02-28", "2026-02-28Z", "0001-01-01-03:30", "-0044-03-15", "12026-01-01"]),
}  # fmt: skip


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """What is in the files, after they were copied by a compaction and opened again."""
    folder = tmp_path_factory.mktemp("values")
    statements = (
        f':{datatype}-{row} :p "{text}"^^xsd:{datatype} .'
        for datatype, (_, texts) in CASES.items()
        for row, text in enumerate(texts)
    )
    with Dataset(folder) as dataset:
        dataset.load([trig("\n".join(statements))])
        dataset.compact()
    with Dataset(folder) as dataset:
        pattern = re.compile(r'<http://e/(.*?)> \S+ "(.*)"\^\^<.*#(\w+)> \.')
        return {match[1]: (match[2], match[3]) for match in map(pattern.match, quads(dataset))}


@pytest.mark.parametrize("datatype", CASES)
def test_value_and_datatype_survive(stored, datatype):
    value, texts = CASES[datatype]
    for row, text in enumerate(texts):
        lexical, stored_datatype = stored[f"{datatype}-{row}"]
        assert (value(lexical), stored_datatype) == (value(str(text)), datatype), text


def test_a_number_in_a_triple_term_survives(tmp_path):
    source = trig(f':a :p <<( :b :q <<( :c :r {2**70} )>> )>>, <<( :b :q "5"^^xsd:byte )>> .')
    for _ in range(2):
        with Dataset(tmp_path) as dataset:
            dataset.load([source])
            assert quads(dataset) == read(source)


def test_a_triple_term_too_deep_for_the_disk_is_bad_data(tmp_path):
    def nested(depth):
        return trig(f":s :p {'<<( :s :p ' * depth} :o {' )>>' * depth} .")

    with Dataset(tmp_path) as dataset:
        with pytest.raises(DataError, match="63 deep"):
            dataset.load([nested(64)])
        dataset.load([nested(63)])
    with Dataset(tmp_path) as dataset:
        assert quads(dataset) == read(nested(63))
