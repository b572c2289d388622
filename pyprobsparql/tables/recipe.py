"""What to make of a table's columns, and how its file is laid out."""

import codecs
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from pyprobsparql.errors import ProbSPARQLError
from pyprobsparql.tables import names

T = TypeVar("T")

Each: TypeAlias = T | Mapping[str, T] | None
"""One value for every measurement that can take it, or a value for each by its name."""
Columns = Mapping[str, str | Sequence[str]] | None


class RecipeError(ProbSPARQLError, ValueError):
    """The options of an import are at fault, whatever the table holds."""


@dataclass(frozen=True)
class Layout:
    """What settles a file that could be read in several ways. None means: tell from the file."""

    sheet: str | int | None = None
    header_row: int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    percent: str | None = None

    def __post_init__(self) -> None:
        if self.header_row is not None and self.header_row < 1:
            raise RecipeError(f"--header-row is {self.header_row}, but rows count from 1")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise RecipeError(f"--delimiter is {self.delimiter!r}, not one character such as ';'")
        if self.decimal not in (None, ".", ","):
            raise RecipeError(f"--decimal is {self.decimal!r}, not '.' or ','")
        if self.percent not in (None, "fraction", "number"):
            raise RecipeError(f"--percent is {self.percent!r}, not 'fraction' or 'number'")
        if self.encoding is not None:
            try:
                codecs.getincrementaldecoder(self.encoding)
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise RecipeError(f"--encoding {self.encoding!r} is unknown") from None


@dataclass(frozen=True)
class Quantity:
    """One thing that is measured on every part. The last three fields are IRIs."""

    name: str
    kind: str
    columns: tuple[str, ...]
    size: int | None
    """The bins of a histogram, or the components of a mixture."""
    concentration: float | str | None
    """A number, or the column that holds it."""
    property: str
    domain: str
    unit: str | None

    def pools_rows(self) -> bool:
        return self.kind in ("histogram", "mixture")


@dataclass(frozen=True)
class Recipe:
    """Which columns become what. `plain` gives the column of each property's IRI."""

    id: str
    quantities: tuple[Quantity, ...]
    plain: Mapping[str, str]
    base: str
    type: str | None

    def columns(self) -> Iterator[str]:
        """Every column that is named."""
        yield self.id
        for quantity in self.quantities:
            yield from quantity.columns
            if isinstance(quantity.concentration, str):
                yield quantity.concentration
        yield from self.plain.values()


def recipe(
    *,
    id: str,
    normal: Columns = None,
    histogram: Columns = None,
    mixture: Columns = None,
    dirichlet: Columns = None,
    bins: Each[int] = None,
    components: Each[int] = None,
    concentration: Each[float | str] = None,
    unit: Each[str] = None,
    property: Each[str] = None,
    domain: Each[str] = None,
    columns: str | Sequence[str] | Mapping[str, str] = (),
    class_: str | None = None,
    base: str = names.BASE,
) -> Recipe:
    """Check the options of `import_table` against each other."""
    if not names.is_absolute(base) or not base.endswith(("/", "#", ":")):
        raise RecipeError(f"--base is {base!r}, not an IRI that ends in / or #")
    kinds = {"normal": normal, "histogram": histogram, "mixture": mixture, "dirichlet": dirichlet}
    given = [(kind, *item) for kind, each in kinds.items() for item in (each or {}).items()]
    everything = [name for _, name, _ in given]
    sizes = _each("bins", bins, list(histogram or {}))
    sizes |= _each("components", components, list(mixture or {}))
    dirichlets = list(dirichlet or {})
    concentrations: dict[str, float | str] = _each("concentration", concentration, dirichlets)
    units = _each("unit", unit, everything)
    properties = _each("property", property, everything)
    domains = _each("domain", domain, everything)
    quantities = tuple(
        Quantity(
            name,
            kind,
            (str(titles),) if isinstance(titles, str | int) else tuple(map(str, titles)),
            sizes.get(name),
            concentrations.get(name),
            _iri(properties.get(name, name), base),
            _iri(domains.get(name, "uq:double"), base),
            _iri(names.UNITS.get(units[name], units[name]), base) if name in units else None,
        )
        for kind, name, titles in given
    )
    for quantity in quantities:
        _check(quantity)
    titles = [columns] if isinstance(columns, str) else columns
    plain = list(
        titles.items() if isinstance(titles, Mapping) else zip(titles, titles, strict=True)
    )
    if not given and not plain:
        raise RecipeError("name what to import: --normal, --histogram, --mixture or --dirichlet")
    seen: set[str] = set()
    for name in everything + [name for name, _ in plain]:
        if name in seen:
            raise RecipeError(f"the name {name!r} is given twice")
        seen.add(name)
    by_property = {_iri(str(name), base): str(title) for name, title in plain}
    return Recipe(str(id), quantities, by_property, base, class_ and _iri(class_, base))


def _each(flag: str, value: Each[T], takers: list[str]) -> dict[str, T]:
    if value is None:
        return {}
    if not takers:
        raise RecipeError(f"--{flag} fits none of the measurements")
    if not isinstance(value, Mapping):
        return dict.fromkeys(takers, value)
    for name in value:
        if name not in takers:
            raise RecipeError(f"--{flag} names {name!r}, but fits only {', '.join(takers)}")
    return dict(value)


def _check(quantity: Quantity) -> None:
    flag, count = f"--{quantity.kind} {quantity.name}", len(quantity.columns)
    if quantity.kind == "normal" and count != 2:
        raise RecipeError(f"{flag} needs two columns, the mean and the deviation, not {count}")
    if not count:
        raise RecipeError(f"{flag} names no column")
    if quantity.size is not None and not (type(quantity.size) is int and quantity.size >= 1):
        raise RecipeError(f"{flag}: {quantity.size!r} is not a whole number from 1 up")
    concentration = quantity.concentration
    if not isinstance(concentration, str | None) and not 0 < concentration < math.inf:
        raise RecipeError(f"{flag}: the concentration is {concentration}, not a positive number")


def _iri(name: str, base: str) -> str:
    try:
        return names.resolve(name, base)
    except ValueError as error:
        raise RecipeError(str(error)) from None
