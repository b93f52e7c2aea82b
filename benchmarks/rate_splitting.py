"""Where rate splitting wins and where it loses: the table in docs/endpoints/sweep.md."""

from dataclasses import replace

from scipy.stats import gmean

from noma_engine import Cell, Limits, sweep

from .common.cases import cell_at, urban_cell

LIKE = cell_at([25, 27, 29, 31], 40, 24, 4)
CELLS = {
    "the paper's cell": cell_at(),
    "the same, `sic_residual` 0.01": cell_at(sic_residual=0.01),
    "the same, at 10 dBm": cell_at(power_dbm=10),
    "4 like users on 4 antennas, 40 dBm, 24 bits": LIKE,
    "the same, 160 bits": replace(LIKE, feedback_bits=160),
    "4 users at 40, 28, 16 and 4 dB on one antenna": Cell(1, 1, 0, [10**4, 10**2.8, 10**1.6, 10**0.4]),
    "8 users on 8 ports, scattering, 64 bits of NR reports": urban_cell(8),
}
COLUMNS = [
    ("joint", None, "random"),
    ("proportional_fair", Limits(max_cluster_size=2), "regularized"),  # the beam that rate splitting has too
    ("proportional_fair", None, "regularized"),
    ("rate_splitting", None, None),
    ("schedule", Limits(max_cluster_size=2), None),
]

if __name__ == "__main__":
    for name, cell in CELLS.items():
        points = [next(sweep([cell], [scheme], limits, beam=beam, seed=1)) for scheme, limits, beam in COLUMNS]
        means = [f"{gmean(point.rates.decodable_rate):.2f}" if point.rates else "infeasible" for point in points]
        print(f"| {name} | {' | '.join(means)} |", flush=True)
