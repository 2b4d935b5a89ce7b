"""`python -m tests.mistakes FIRST [COUNT]` runs that many cases from that seed, and prints each that fails."""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.mistakes.trial import draw, try_case


def one(seed):
    case = draw(seed)
    result, problems = try_case(case)
    ending = (result["fault"] or ("trusted" if result.trusted else "not trusted")) if result else "refused"
    return str(case), ending, problems


def main(first=0, count=1):
    endings = Counter()
    failed = 0
    with ProcessPoolExecutor() as pool:
        for case, ending, problems in pool.map(one, range(first, first + count)):
            endings[ending] += 1
            failed += bool(problems)
            if problems or count == 1:
                print(f"{case}: {ending}", *problems, sep="\n    ", flush=True)
    print(", ".join(f"{number} {ending}" for ending, number in endings.most_common()))
    print(f"{failed} of {count} failed")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
