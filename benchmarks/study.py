"""NOMA's gain over the best orthogonal schedule, against feedback bits: `make study`. docs/study.md has the method."""

import argparse
import csv
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from scipy.stats import gmean

import noma_engine as noma
from noma_engine.propagation import uma_db
from noma_planner import charts
from noma_planner.executors import open_executor
from noma_planner.resources import usable_cpus

REPORTS = {"nr_type1": "Type I", "nr": "Type I and II", "rvq": "random codebook"}
CHANNELS = {"Rayleigh": {"channel": noma.Rayleigh()}, "directional": {}}
RECEIVERS = {
    "Shannon": {},
    "256-QAM": {"max_rate": 7.4},
    "256-QAM with 1% residual": {"max_rate": 7.4, "sic_residual": 0.01},
}


def drop(number, users):
    """A sector of an urban macro cell. The line-of-sight odds and the shadowing are those of 3GPP TR 38.901."""
    rng = np.random.default_rng(number)
    distance_m = np.sqrt(rng.uniform(35**2, 290**2, users))
    los = rng.random(users) < 18 / distance_m + np.exp(-distance_m / 63) * (1 - 18 / distance_m)
    loss_db = np.where(los, uma_db(distance_m, 3.5, los=True), uma_db(distance_m, 3.5, los=False))
    loss_db += rng.normal(0, np.where(los, 4, 6)) + 20 * (rng.random(users) < 0.5)  # half are indoors
    channel = noma.Scattering(rng.uniform(-60, 60, users), angular_spread_deg=10)
    cnr = 10 ** ((94 - loss_db) / 10)
    return noma.Cell(8, 10**4.6, 0, cnr, array=noma.Array(polarizations=2), channel=channel)


def measure(drops, bits, executor):
    """One row for each channel, receiver, report and budget. All of them see the same drops."""
    for channel, receiver, csi, budget in product(CHANNELS, RECEIVERS, REPORTS, bits):
        changes = CHANNELS[channel] | RECEIVERS[receiver]
        cells = [replace(cell, csi=csi, feedback_bits=budget, **changes) for cell in drops]
        points = noma.sweep(cells, ["schedule", "orthogonal"], trials=4000, executor=executor)
        paired, plain = np.reshape([gmean(point.rates.decodable_rate) for point in points], (2, -1))
        gain = 100 * (paired / plain - 1)
        figures = {
            "gain_percent": gain.mean(),
            "gain_standard_error": gain.std(ddof=1) / np.sqrt(gain.size),
            "gain_p10": np.percentile(gain, 10),
            "gain_p90": np.percentile(gain, 90),
            "orthogonal_rate": plain.mean(),
            "noma_rate": paired.mean(),
        }
        row = {"channel": channel, "receiver": receiver, "csi": csi, "bits": budget}
        row |= {name: round(float(value), 3) for name, value in figures.items()}
        print(*row.values(), sep=", ", flush=True)
        yield row


def draw(figure, rows):
    panels = figure.subplots(len(CHANNELS), len(RECEIVERS), sharex=True, sharey=True).flat
    for axes, setting in zip(panels, product(CHANNELS, RECEIVERS), strict=True):
        for (csi, label), colour, marker in zip(REPORTS.items(), charts.COLOURS, "osD", strict=False):
            own = [row for row in rows if (row["channel"], row["receiver"], row["csi"]) == (*setting, csi)]
            bits, gain, error = np.transpose([(r["bits"], r["gain_percent"], r["gain_standard_error"]) for r in own])
            axes.errorbar(bits, gain, 1.96 * error, color=colour, marker=marker, capsize=3, label=label)
        axes.set_title(", ".join(setting), fontsize=11)
        axes.set(xscale="log", xlabel="Total feedback (bits)", ylabel="Gain from NOMA (%)")
        axes.set_xticks(bits, [f"{budget:g}" for budget in bits])
        axes.minorticks_off()
        axes.grid(alpha=0.3)
        axes.label_outer()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where study.csv and study.svg go")
    parser.add_argument("--drops", type=int, default=32)
    parser.add_argument("--users", type=int, default=12)
    parser.add_argument("--bits", type=int, nargs="+", default=[16, 32, 64, 128])
    parser.add_argument("--processes", type=int, default=usable_cpus())
    parser.add_argument("--dask", metavar="ADDRESS", help="a Dask scheduler, in place of local processes")
    options = parser.parse_args()
    if options.drops < 2:
        parser.error("error bars need at least 2 --drops")
    drops = [drop(number, options.users) for number in range(options.drops)]
    options.folder.mkdir(parents=True, exist_ok=True)
    with open_executor(options.dask, options.processes) as executor:
        rows = list(measure(drops, options.bits, executor))
    with open(options.folder / "study.csv", "w", newline="") as file:
        table = csv.DictWriter(file, rows[0], lineterminator="\n")
        table.writeheader()
        table.writerows(rows)
    (options.folder / "study.svg").write_bytes(charts.render(lambda figure: draw(figure, rows), "svg", (11, 6.5)))


if __name__ == "__main__":
    main()
