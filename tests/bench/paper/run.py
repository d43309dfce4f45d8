#!/usr/bin/python3
"""Runs the paper's experiments, and prints the tables and draws the figures of
docs/performance.md."""
import argparse
import itertools
import json
from pathlib import Path

import failures
import matrices
import moments
import report
from cases import HERE, POISSON

PARTS = ("failures", "moments", "report")


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS, metavar="PART",
                        help=f"of {', '.join(PARTS)} (all); the report reads what the others left")
    parser.add_argument("--build", type=Path, default=HERE.parents[2] / "build")
    parser.add_argument("--results", type=Path, help="for records and figures (BUILD/bench/paper)")
    parser.add_argument("--quick", action="store_true", help="too few trials to conclude anything")
    parser.add_argument("--rounds", type=int, help="of trials (64, or 2 if quick)")
    parser.add_argument("--at-once", type=int, default=48, help="trials side by side (48)")
    arguments = parser.parse_args()
    if set(arguments.parts) - set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    arguments.build = arguments.build.resolve()
    arguments.results = (arguments.results or arguments.build / "bench/paper").resolve()
    return arguments


def keep(path, records):
    with open(path, "w") as file:
        for count, record in enumerate(records, 1):
            print(json.dumps(record), file=file, flush=True)
            if count % 100 == 0:
                print(f"{path.stem}: {count} solves done", flush=True)


def main():
    arguments = parse_arguments()
    build, results, quick = arguments.build, arguments.results, arguments.quick
    results.mkdir(parents=True, exist_ok=True)
    if "failures" in arguments.parts:
        rounds = range(arguments.rounds or (2 if quick else 64))
        keep(results / "failures.jsonl",
             failures.run(build, rounds, 240 if quick else 60, arguments.at_once))
    if "moments" in arguments.parts:
        shares = (0.3, 0.7) if quick else (0.1, 0.3, 0.5, 0.7, 0.9)
        keep(results / "moments.jsonl", itertools.chain.from_iterable(
            moments.run(build, problem, shares)
            for problem in POISSON + matrices.write(results, quick)))
    if "report" in arguments.parts:
        report.report(build, results)


if __name__ == "__main__":
    main()
