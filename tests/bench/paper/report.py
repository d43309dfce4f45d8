"""Prints the tables of docs/performance.md as Markdown, and has the figures drawn."""
import numpy as np

import figures
import predictions
import summary
from cases import MTTI


def table(title, header, rows):
    print(f"\n{title}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |")


def percent(fraction, decimals=1):
    return f"{100 * fraction:.{decimals}f}%" if np.isfinite(fraction) else "never ends"


def spread(figure, decimals):
    mean, low, high = (f"{100 * value:.{decimals}f}" for value in figure)
    return f"{mean}% ({low} to {high})"


def each(cells):
    return [cell for row in cells.values() for cell in row.values()]


def names(cell):
    return cell.problem.name, cell.scheme.name


def print_overheads(cells):
    def cuts(cell):
        baselines = [cells[cell.problem.name][name] for name in ("traditional", "lossless")]
        return ["" if cell in baselines else spread(cell.cut_against(baseline), 0)
                for baseline in baselines]

    table("Overhead; seeds: "
          + ", ".join(str(len(row["traditional"].trials)) for row in cells.values()),
          ["Method", "Scheme", "Overhead", "Cut against traditional", "Cut against lossless"],
          [[*names(cell), spread(cell.overhead, 1), *cuts(cell)] for cell in each(cells)])
    table("Its parts", ["Method", "Scheme", *summary.PARTS],
          [[*names(cell), *map(percent, cell.parts())] for cell in each(cells)])


def print_costs(cells):
    def row(cell):
        size = cell.mean("bytes")
        return [*names(cell), f"{size / 1000:,.1f}",
                f"{cells[cell.problem.name]['traditional'].mean('bytes') / size:.3g}",
                *(f"{cell.mean(key):.1f}" for key in ("blocked", "restoring", "launching")),
                f"{np.sqrt(2 * MTTI * cell.mean('blocked')):.0f}",
                f"{cell.mean('looseness'):.0f}" if cell.scheme.name.startswith("libtlc") else ""]

    table("One checkpoint, in the paper's seconds",
          ["Method", "Scheme", "kB", "Ratio", "Checkpoint", "Recovery", "Launch", "Interval",
           "Looseness"], map(row, each(cells)))


def print_soundness(groups):
    table("Every solve",
          ["Runs", "Solves", "Relaunches", "Set aside", "Worst residual / tolerance"],
          [[name, len(records), sum(record["launches"] - 1 for record in records),
            sum(len(record["set_aside"]) for record in records),
            f"{max(record['true_residual'] / record['tolerance'] for record in records):.3f}"]
           for name, records in groups.items()])


def print_moments(moments):
    def row(key, records):
        extra = [record["extra"] / record["whole"] for record in records]
        return [*key, records[0]["whole"],
                f"{1 / np.mean([1 / record['ratio'] for record in records]):.3g}",
                percent(np.mean(extra)), f"{percent(min(extra))} to {percent(max(extra))}"]

    table("One failure", ["Problem", "Bound", "Iterations", "Ratio", "Extra iterations", "Range"],
          [row(*item) for item in moments.items()])


def print_predictions(build, cells, moments):
    def row(cell):
        plan = predictions.for_cell(build, cell, moments)
        return [*names(cell), percent(cell.overhead[0]),
                percent(plan["overhead"]) if cell.is_blocking else "",
                percent(plan["simulated_overhead"])]

    table("Predictions", ["Method", "Scheme", "Measured", "Model", "Simulated"],
          map(row, each(cells)))


def report(build, results):
    cells = summary.cells(results / "failures.jsonl")
    moments = summary.read(results / "moments.jsonl", "problem", "bound")
    print_overheads(cells)
    print_costs(cells)
    print_moments(moments)
    print_soundness({"random failures": [{**trial, "tolerance": cell.problem.tolerance}
                                         for cell in each(cells) for trial in cell.trials],
                     "one failure": sum(moments.values(), [])})
    print_predictions(build, cells, moments)
    curves = {problem: {scheme: [predictions.at_scale(build, row[scheme], moments, ranks)
                                 for ranks in predictions.RANKS]
                        for scheme in ("traditional", "lossless", "paper's bound", "libtlc")}
              for problem, row in cells.items()}
    for problem, row in curves.items():
        row["no checkpoints"] = [predictions.unprotected(cells[problem]["traditional"])
                                 for _ in predictions.RANKS]
    table("Simulated overhead, by ranks",
          ["Method", "Scheme", *(f"{ranks:,}" for ranks in predictions.RANKS)],
          [[problem, scheme, *(percent(value, 0) for value in values)]
           for problem, row in curves.items() for scheme, values in row.items()])
    figures.overheads(cells, results / "overhead.png")
    figures.extra_iterations(moments, results / "extra-iterations.png")
    figures.scale(curves, results / "scale.png")
    print(f"\nThe figures are in {results}")
