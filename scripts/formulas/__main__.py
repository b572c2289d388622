"""Print each kind's worst error as a share of its promise, and fail at a miss with no notice."""

import argparse
import sys
from statistics import median

from scripts.formulas.trials import all_kinds

HEADINGS = "answers", "worst", "quiet", "notices", "median ms", "most ms"


def summary(label, outcomes):
    """The worst error is that of the answers which have no notice."""
    times = [1000 * each.seconds for each in outcomes]
    cells = (
        len(outcomes),
        f"{max((each.share for each in outcomes if not each.notice), default=0):.2g}",
        sum(each.is_quiet_miss for each in outcomes),
        f"{sum(bool(each.notice) for each in outcomes) / len(outcomes):.1%}",
        f"{median(times):,.0f}",
        f"{max(times):,.0f}",
    )
    return line(label, cells)


def line(label, cells):
    return f"{label:<42}" + "".join(f"{cell:>10}" for cell in cells)


def show(title, case, outcome):
    notice = f" ({outcome.notice})" if outcome.notice else ""
    print(
        f"  {title} in case {case}, {outcome.share:.3g} of the promise: {outcome.finding}{notice}"
    )
    print(f"    {outcome.code}", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m scripts.formulas", description=__doc__)
    parser.add_argument("--cases", type=int, default=3, metavar="N", help="of each kind")
    parser.add_argument("--seed", type=int, default=0, metavar="S")
    parser.add_argument("--notices", action="store_true", help="also print cases with a notice")
    parser.add_argument("names", nargs="*", metavar="KIND", help="a group, a kind or group.kind")
    arguments = parser.parse_args()
    if arguments.cases < 1:
        parser.error(f"--cases is {arguments.cases}, not 1 or more")
    known = {each: {each.name, *each.name.split(".")} for each in all_kinds()}
    if unknown := set(arguments.names).difference(*known.values()):
        parser.error(f"{min(unknown)} is none of {', '.join(each.name for each in known)}")
    print(line("kind", HEADINGS))
    totals = {}
    for kind, names in known.items():
        if arguments.names and names.isdisjoint(arguments.names):
            continue
        found = {}
        for case in range(arguments.cases):
            for outcome in kind.outcomes(arguments.seed, case):
                found.setdefault(outcome.function, []).append((case, outcome))
        for function, numbered in found.items():
            outcomes = [outcome for _, outcome in numbered]
            totals.setdefault(function, []).extend(outcomes)
            print(summary(f"{kind.name} {function}", outcomes), flush=True)
            for case, outcome in numbered:
                if outcome.is_quiet_miss:
                    show("QUIET MISS", case, outcome)
                elif outcome.notice and arguments.notices:
                    show("notice", case, outcome)
    for function, outcomes in totals.items():
        print(summary(f"all {function}", outcomes))
    return int(any(each.is_quiet_miss for outcomes in totals.values() for each in outcomes))


if __name__ == "__main__":
    sys.exit(main())
