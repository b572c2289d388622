"""How large a distribution may be. Operators check before they compute."""

from pyprobsparql.errors import DistributionError

LITERAL_BYTES = 16 * 2**20
ARRAYS = 2_000_000
COMPONENTS = 10_000
DIMENSIONS = 1_024
BINS = 1_000_000
SAMPLED_NUMBERS = 1_000_000
NUMBERS_A_BATCH = 20_000_000


def check(count: int, limit: int, what: str, remedy: str = "") -> None:
    """Refuse `count` of `what` if that passes the limit."""
    if count > limit:
        many = f"{count:,}" if count < 10**15 else "over 10^15"
        raise DistributionError(f"{many} {what} pass the limit of {limit:,}{remedy}")


def check_json(text: str, what: str) -> None:
    """Refuse a text that is too long, or whose many small arrays would fill the memory."""
    if len(text) > ARRAYS:
        check(len(text.encode(errors="replace")), LITERAL_BYTES, f"bytes of {what}")
        check(text.count("[") + text.count("{"), ARRAYS, f"arrays in {what}")


def check_batch(numbers: int) -> None:
    """Fail the whole query, not a row, if results that are each allowed are too much together."""
    if numbers > NUMBERS_A_BATCH:
        raise MemoryError(f"one batch of rows gives more than {NUMBERS_A_BATCH:,} numbers")


def check_mixture(components: int, dimensions: int, diagonal: bool) -> None:
    """Refuse a mixture that no literal could hold."""
    check(components, COMPONENTS, "components", "; use prob:reduce first")
    check(dimensions, DIMENSIONS, "dimensions")
    numbers = components * (1 + dimensions + (dimensions if diagonal else dimensions**2))
    check(numbers, LITERAL_BYTES // 2, "parameters", "; use prob:reduce first")
