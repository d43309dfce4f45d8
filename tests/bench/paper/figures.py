"""The figures of docs/performance.md."""
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.ticker import PercentFormatter

from predictions import RANKS
from summary import PARTS

plt.switch_backend("agg")
plt.style.use("tableau-colorblind10")
plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})


def panels(titles, **options):
    figure, axes = plt.subplots(1, len(titles), figsize=(10, 3.3), layout="constrained", **options)
    for panel, title in zip(axes, titles):
        panel.set_title(title)
    return figure, axes


def save(figure, path):
    legend = {label: handle for panel in figure.axes
              for handle, label in zip(*panel.get_legend_handles_labels())}
    figure.get_layout_engine().set(rect=(0, 0.08, 1, 0.92))
    figure.legend(legend.values(), legend, loc="lower center", ncol=len(legend), frameon=False)
    figure.savefig(path, dpi=110)
    plt.close(figure)


def overheads(cells, path):
    figure, axes = panels(cells, sharex=True, sharey=True)
    for panel, row in zip(axes, cells.values()):
        parts = np.array([cell.parts() for cell in row.values()]).T
        gains, losses = np.zeros((2, len(row)))
        for name, part in zip(PARTS, parts):
            panel.barh(list(row), part, left=np.where(part < 0, gains, losses), label=name)
            gains, losses = gains + np.minimum(part, 0), losses + np.maximum(part, 0)
        mean, low, high = np.array([cell.overhead for cell in row.values()]).T
        panel.errorbar(mean, list(row), xerr=abs(np.array([low, high]) - mean), fmt="k.", capsize=3,
                       label="sum, with 95% interval")
        panel.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        panel.set_xlabel("overhead")
    axes[0].invert_yaxis()
    save(figure, path)


def extra_iterations(moments, path):
    problems, bounds = (list(dict.fromkeys(keys)) for keys in zip(*moments))
    figure, axes = panels(problems)
    for (problem, bound), records in moments.items():
        axes[problems.index(problem)].plot(
            [record["moment"] for record in records],
            [record["extra"] / record["whole"] for record in records], ".-", label=bound,
            color=f"C{bounds.index(bound)}", linewidth=2.5 if bound == "auto" else 1)
    for panel in axes:
        panel.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        panel.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    axes[len(axes) // 2].set_xlabel("moment of the checkpoint, as a share of the solve")
    axes[0].set_ylabel("extra iterations")
    save(figure, path)


def scale(curves, path):
    figure, axes = panels([f"{problem}, simulated" for problem in curves], sharey=True)
    for panel, row in zip(axes, curves.values()):
        for scheme, values in row.items():
            panel.loglog(RANKS, 100 * np.array(values), ".-", label=scheme)
        panel.set_xlabel("ranks")
        panel.yaxis.set_major_formatter("{x:g}%")
        panel.set_yticks([2, 5, 10, 20, 50, 100, 200])
    axes[0].set_ylabel("overhead")
    save(figure, path)
