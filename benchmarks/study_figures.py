"""The study's Markdown tables and charts, from the rows of its CSV files."""

import numpy as np

from noma_planner import charts

SCHEMES = {
    "paper": "the paper's plan",
    "paper_regularized": "the same, better beam",
    "oma": "OMA",
    "plan_pairs": "our plan, pairs",
    "plan": "our plan, any clusters",
    "rate_splitting": "rate splitting",
    "time_sharing": "time sharing",
    "time_sharing_pairs": "the same, with pairs",
}
REPORTS = {
    "type1": "Type I",
    "type2_l2_psk8": "Type II on 2 beams",
    "type2_l4_psk8": "Type II on 4 beams",
    "etype2_3": "enhanced Type II no. 3",
    "etype2_6": "enhanced Type II no. 6",
}
POLICIES = {"single_user": "SU-MIMO", "mu_mimo": "MU-MIMO"}


def pick(rows, **wanted):
    return [row for row in rows if all(row[name] == value for name, value in wanted.items())]


def settings(rows, *names):
    """The combinations of these columns that occur, in order."""
    return [dict(zip(names, key, strict=True)) for key in dict.fromkeys(tuple(map(row.get, names)) for row in rows)]


def number(row, name):
    return float(row.get(name) or "nan")


def numbers(rows, name):
    return np.array([number(row, name) for row in rows])


def reach(rows, name):
    """From each value to the further end of its interval."""
    values = numbers(rows, name)
    return np.maximum(numbers(rows, f"{name}_high") - values, values - numbers(rows, f"{name}_low"))


def shown(row, name, digits, factor=1):
    if not row.get(name):
        return "none"
    value, spread = round(factor * number(row, name), digits) + 0.0, factor * reach([row], name)[0]
    return f"{value:.{digits}f} ± {spread:.{digits}f}".replace("-", "−")


def markdown(heading, lines):
    return "\n".join(f"| {' | '.join(line)} |" for line in [heading, ["---"] * len(heading), *lines])


def presets_table(rows):
    figures = ("sector_efficiency", "a sector's mean", 2), ("fifth_percentile_efficiency", "users' 5th percentile", 3)
    lines = [
        [
            f"`{row['preset']}`",
            label,
            shown(row, name, digits),
            row[f"{name}_3gpp"],
            f"{number(row, name) / number(row, f'{name}_3gpp'):.2f}",
            row[f"{name}_itu"],
        ]
        for row in rows
        for name, label, digits in figures
    ]
    return markdown(["network", "bit/s/Hz", "ours", "3GPP", "ours / 3GPP", "ITU's requirement"], lines)


def best_noma(rows, figure="gain", **setting):
    """NOMA gets the best of the settings that were tried, as the baseline does."""
    return max(pick(rows, policy="noma", **setting), key=lambda row: number(row, figure))


def usual(rows):
    return pick(rows, bler_target=rows[0]["bler_target"])


def gain_table(rows):
    rows = usual(rows)
    residuals, lines = settings(pick(rows, policy="noma"), "sic_residual"), []
    files = "file_mbps" in rows[0]
    for setting in settings(rows, "ports", "rx_antennas"):
        (baseline,) = pick(rows, is_baseline="True", **setting)
        name = POLICIES[baseline["policy"]] if setting["ports"] != "1" else "one user"
        name += ", rank 1" * (int(baseline["max_rank"]) < min(map(int, setting.values())))
        if files:
            busy = f"{number(baseline, 'utilization'):.0%}" + ", overloaded" * (baseline["overloaded"] == "True")
            own = [baseline["offered_mbps"], busy, name]
            own += [f"{number(baseline, 'file_mbps'):.1f}"]
        else:
            own = [name, shown(baseline, "sector_efficiency", 2)]
        gains = [shown(best_noma(rows, **setting, **residual), "gain", 1, 100) for residual in residuals]
        lines.append([*setting.values(), *own, *gains])
    own = ["load, Mbit/s", "band in use", "baseline", "its files, Mbit/s"] if files else ["baseline", "its bit/s/Hz"]
    gains = [f"gain in %, residual {100 * number(residual, 'sic_residual'):g}%" for residual in residuals]
    return markdown(["ports", "receive antennas", *own, *gains], lines)


def tuned_table(rows):
    """The settings that were run with several targets."""
    lines = []
    for setting in settings([row for row in rows if row not in usual(rows)], "ports", "rx_antennas", "policy"):
        if setting.pop("policy") == "noma":
            (tuned,), ours = (
                pick(rows, is_tuned_baseline="True", **setting),
                best_noma(rows, "gain_over_tuned", **setting),
            )
            targets = [f"{number(row, 'bler_target'):.0%}" for row in (tuned, ours)]
            gains = shown(tuned, "gain", 1, 100), shown(ours, "gain_over_tuned", 1, 100)
            lines.append([*setting.values(), targets[0], gains[0], targets[1], gains[1]])
    heading = "the baseline's best target", "what that gains, %", "NOMA's best target", "NOMA's gain that is left, %"
    return markdown(["ports", "receive antennas", *heading], lines)


def gain_chart(rows):
    rows = usual(rows)

    def draw(figure):
        axes, ports = figure.subplots(), settings(rows, "ports")
        axes.axhline(0, color=charts.MUTED, linewidth=0.8)
        for n, line in enumerate(settings(pick(rows, policy="noma"), "rx_antennas", "sic_residual")):
            own = [best_noma(rows, **line, **each) for each in ports]
            antennas = "one receive antenna" if line["rx_antennas"] == "1" else "two receive antennas"
            axes.errorbar(
                numbers(own, "ports") * 1.04 ** (n - 1.5),  # side by side, so that all bars show
                100 * numbers(own, "gain"),
                100 * reach(own, "gain"),
                fmt=("o--", "s-")[n % 2],
                color=charts.COLOURS[n // 2],
                capsize=3,
                label=f"{antennas}, residual {100 * number(line, 'sic_residual'):g}%",
            )
        axes.set(xscale="log", xlabel="Antenna ports of a sector", ylabel="Gain from NOMA (%)")
        axes.set_xticks(numbers(ports, "ports"), [each["ports"] for each in ports])
        finish(axes)

    return charts.render(draw, "svg", (8, 4.4))


def feedback_table(rows):
    lines = [
        [
            row["budget_kbps"],
            f"{number(row, 'feedback_kbps'):.0f}",
            *(shown(row, name, 1, 100) for name in ("gain_over_default", "gain_over_equal")),
        ]
        for row in pick(rows, report="planned")
    ]
    return markdown(["budget, kbit/s", "used, kbit/s", "against the default, %", "against equal feedback, %"], lines)


def feedback_chart(rows):
    def draw(figure):
        axes = figure.subplots()
        for line in settings(rows, "report", "max_rank", "subband_cqi"):
            own, label, style = pick(rows, **line), "planned for each user", {"color": charts.INK, "fmt": "D-"}
            if line["report"] in REPORTS:
                wideband = line["subband_cqi"] == "False"
                label = REPORTS[line["report"]] + ", rank 1" * (line["max_rank"] == "1") + ", one CQI" * wideband
                marks = "^:" if wideband else "o--" if line["max_rank"] == "1" else "s-"
                style = {"color": charts.COLOURS[[*REPORTS].index(line["report"])], "fmt": marks}
            rates, bars = 100 + 100 * numbers(own, "gain_over_default"), 100 * reach(own, "gain_over_default")
            axes.errorbar(numbers(own, "feedback_kbps"), rates, bars, capsize=2, elinewidth=0.6, label=label, **style)
        axes.set(
            xscale="log", xlabel="Feedback of a sector (kbit/s)", ylabel="Geometric mean rate (% of the default's)"
        )
        axes.xaxis.set_major_formatter("{x:g}")
        finish(axes)

    return charts.render(draw, "svg", (8, 5.4))


def ideal_table(rows):
    lines = [
        [cell["cell"], *(shown(*pick(rows, scheme=scheme, **cell), "geometric_mean", 2) for scheme in SCHEMES)]
        for cell in settings(rows, "cell")
    ]
    return markdown(["cell", *SCHEMES.values()], lines)


def finish(axes):
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)


TABLES = {
    "presets": [presets_table],
    "full_buffers": [gain_table, tuned_table],
    "files": [gain_table],
    "ideal": [ideal_table],
    "feedback": [feedback_table],
}
CHARTS = {"full_buffers": gain_chart, "feedback": feedback_chart}
