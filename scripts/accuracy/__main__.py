"""Print each check's worst error beside its promise, and fail if a promise is broken."""

import argparse
import sys

from scripts.accuracy.trials import all_checks


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m scripts.accuracy", description=__doc__)
    parser.add_argument("--cases", type=int, metavar="N", help="default: as in the test suite")
    parser.add_argument("--seed", type=int, default=0, metavar="S")
    parser.add_argument("names", nargs="*", metavar="CHECK", help="a group, a check or group.check")
    arguments = parser.parse_args()
    if arguments.cases is not None and arguments.cases < 1:
        parser.error(f"--cases is {arguments.cases}, not 1 or more")
    known = {each: {each.name, *each.name.split(".")} for each in all_checks()}
    if unknown := set(arguments.names).difference(*known.values()):
        parser.error(f"{min(unknown)} is none of {', '.join(each.name for each in known)}")
    broken = False
    print(f"{'check':<44}{'worst':>9}{'promise':>9}")
    for each, names in known.items():
        if arguments.names and names.isdisjoint(arguments.names):
            continue
        error, case, operands = each.worst(arguments.seed, arguments.cases)
        print(f"{each.name:<44}{error:>9.2g}{each.promise:>9.2g}", flush=True)
        if error > each.promise:
            broken = True
            print(f"  BROKEN by case {case}: {operands!r}", flush=True)
    return int(broken)


if __name__ == "__main__":
    sys.exit(main())
