"""Every warning's code, with what it means and what to do. `make warnings` writes docs/warnings.md from this."""

TOPICS = {
    "A unit or a model may be wrong": {
        "noise_density": "A `noise_dbm` of -150 or less looks like a density in dBm/Hz. "
        "Give `bandwidth_hz` and `noise_figure_db` instead.",
        "narrow_bandwidth": "`bandwidth_hz` is under 180 kHz, which is one resource block. Check that it is in Hz.",
        "short_distance": "A user's distance is under 1 m. Check that it is in metres.",
        "small_delay_spread": "`delay_spread_ns` is under 1 ns. Check that it is in nanoseconds.",
        "unusual_slot": "`slot_ms` is under 0.015, or is 15 or more. Check that it is in milliseconds.",
        "implausible_snr": "An SNR is outside -40 to 100 dB; beyond ±500 dB it is an error. "
        "Check the units of power, noise and distance.",
        "path_loss_range": "The path loss model is used outside its range. Check the values that the message names.",
        "los_assumed": "`los` is not given, so there is no line of sight. Set it to be sure.",
        "default_path_loss": "The default power law has no loss at 1 m, so rates with thermal noise are too high. "
        "Choose a `path_loss` model.",
        "behind_array": "A user is behind the array, and gets the channel of its mirror image in front. "
        "Check its position.",
        "carrier_too_wide": "The link's resource blocks (PRBs) do not fit in `bandwidth_hz`. Make the two agree.",
        "paper_defaults": "Your model is not the paper's, but the paper's plan, beam, fading, codebook or perfect "
        "cancellation was filled in. Give your own.",
    },
    "The plan may not be what you meant": {
        "power_scaled": "The given powers were up to 0.1% over the budget, and were scaled down to fit it.",
        "power_unused": "The given powers add up to under 90% of the budget. Check their unit, or plan again.",
        "bits_unused": "The given bits add up to under 90% of the budget. Remove them, or plan again.",
        "small_pool": "There are too few users to fill the clusters. "
        "Add users, or lower `cluster_size` or `cluster_count`.",
        "low_power": "The power cannot carry all of the clusters, so some were merged or dropped. Raise `power_dbm`.",
        "single_cluster": "There is one cluster, so feedback changes nothing in the paper's model. "
        "`/plan` uses it to steer the beam.",
        "unscheduled_kept": "The given clusters leave some users out, in cluster 0. "
        "Remove `cluster` to plan for everybody.",
        "large_cluster": "More than three users share a beam, which asks too much of a real receiver. "
        "Set `max_cluster_size` or `cluster_size`.",
        "starved_cluster": "The paper's rule leaves a cluster under 5% of an equal share of the power. "
        "Lower `cluster_count`, or use `/plan`.",
        "default_regularization": "The default `regularization` is over ten times, or under a tenth of, [the one that "
        "suits the plan](model.md#beams). Set it to `auto`.",
        "no_reports": "The bits are too few for the smallest NR report, so the beams are random. Allow more bits.",
        "short_frame": "The frame has too few slots for the schedule. Raise `frame_slots`.",
    },
    "A result needs care": {
        "lb1_not_a_bound": "`lb1` [may be above the true rate](model.md#bounds) here, by more than 1% in the sum. "
        "Trust `/simulate`.",
        "sic_fails": "A stronger user cannot decode a weaker user's signal at its `rate`, by over four standard "
        "errors. Use `decodable_rate`.",
        "below_min_rate": "A user misses its minimum rate; in a simulation, by over 1%. "
        "`/schedule` and `/plan` plan for minimum rates.",
        "beyond_modulation": "A rate while served is over 9.3 bit/s/Hz, where 1024-QAM ends. Set `max_rate`.",
        "precision_not_reached": "The trials ran out before the precision was reached. Raise `trials`.",
        "few_outages": "Too few outages were seen to tell their probability. "
        "The message says how many `trials` would do.",
        "no_noma_gain": "NOMA does not pay in this schedule. The message repeats the verdict.",
        "cells_refused": "Some cells of a batch have a problem in place of an answer. The message gives the first.",
    },
    "Sweeps": {
        "clusters_kept": "The clusters of the `given` plan are not the paper's, and the other schemes keep them too. "
        "Remove `cluster` to free them.",
        "compared_users": "A point's means leave out users that are not covered at another value, so that all points "
        "compare the same users.",
        "planned_for_rvq": "A scheme was planned for random codebooks, and is simulated with another `csi`. "
        "It may not be the best plan for that one.",
        "receivers_differ": "The closed loop has another link or other receiver defaults than the other schemes, so "
        "their rates do not compare. Give both the same.",
        "drops_left_out": "A mean leaves out drops in which nobody is covered, or which have no gain to give. "
        "The message counts them.",
    },
    "The closed loop and networks": {
        "not_covered": "A user's CQI is under 2 for over half of the time, so geometric means leave it out.",
        "never_served": "None of a user's blocks arrived. Unless its signal is very weak, raise `slot_count`.",
        "bler_target_missed": "Clearly more first transmissions failed than `bler_target` allows. "
        "Report more often, or run for longer.",
        "few_files": "The run had too few files for their figures to be trusted. "
        "Raise `slot_count`, or make the files smaller.",
        "overloaded": "The queues grow without end, so the files' figures depend on the length of the run. "
        "Lower `offered_mbps`.",
        "few_slots": "An evaluation is too short for the scheduler to settle. Raise `slot_count`.",
        "few_fades": "A channel changes so little in the run that the rates depend on the seed. "
        "Raise `slot_count` or `speed_kmh`.",
        "short_trace": "The trace hardly fades, or turns back so soon that reports seem fresher than they are. "
        "Give a longer one.",
        "few_points": "The trace has fewer frequencies than there are subbands, so subbands are fewer or fade alike. "
        "Give more frequencies.",
        "time_in_slots": "A step of the trace was taken for a slot, but may be an OFDM symbol. "
        "If so, keep every 14th step.",
        "traces_joined": "The trace has several samples. They are played in turn, with a jump between them.",
        "nothing_to_choose": "In [a feedback allocation](endpoints/allocate-feedback.md), every user has its own "
        "values. Remove them to have them chosen.",
        "coverage_differs": "Only one of the two feedback choices covers a user, so the gain is not the ratio of "
        "their geometric means.",
        "trace_halved": "The first half of the trace chose the reports, and the second half gave the rates. "
        "`/run` plays all of it.",
    },
    "Grants": {
        "state_dropped": "The `state` is damaged, or comes from another array, carrier or release. "
        "The scheduler starts afresh.",
        "ack_ignored": "A result was given for which no block waits. Send the `state` of the last answer.",
        "acks_missing": "A block is given up because its result never came. Send a result for every block.",
        "no_report": "A user with data is left out because it has not reported yet. Send its report.",
        "low_cqi": "A user gets no new data because its CQI is too low for any MCS.",
    },
    "A field has no effect": {
        "option_ignored": "An option has no effect on this request. The message says why.",
        "limits_ignored": "`max_cluster_size` and `max_user_bits` count only for objectives and schedules.",
        "model_ignored": "This method has its own model of the channel or the receivers, and does not use yours.",
        "loop_fields_ignored": "Report formats, speeds and traffic count only in the closed loop. Use `/run`.",
        "strength_unused": "A user gives its strength in several ways, and only the first is used. Remove the others.",
        "slots_dropped": "The given schedule is not used. `/simulate` evaluates one.",
        "plan_dropped": "The given clusters, powers or bits are decided anew. `/simulate` evaluates a given plan.",
        "antenna_gain_ignored": "`antenna_gain_db` is not added to measurements or channel samples, which already "
        "hold it.",
        "array_ignored": "The shape of the `array` does not count under Rayleigh fading with random codebooks.",
        "azimuth_ignored": "`azimuth_deg` counts only under the channel model `scattering`.",
        "beam_ignored": "This method has its own beam, or there is one antenna and so no beam to steer.",
        "cluster_count_ignored": "The given clusters are kept, though there are more than `cluster_count`.",
        "feedback_ignored": "`feedback_bits` changes nothing, because there is one antenna or the reports are fixed.",
        "los_ignored": "`los` counts only where a user's loss comes from its distance, under `uma`, `umi` or `rma`.",
        "min_rate_ignored": "This method does not plan for minimum rates. `/schedule` does.",
        "path_loss_ignored": "`path_loss` counts only for users that give a distance or a position.",
        "pmi_ignored": "The users report afresh in every fade, so a given `pmi` is not used. "
        "`/precode` and the grants use it.",
        "reference_signal_ignored": "`reference_signal_dbm` counts only for users whose strength is an `rsrp_dbm`.",
        "regularization_ignored": "The beam is not `regularized`, or the method chooses its own `regularization`.",
        "sic_residual_ignored": "The bounds assume perfect cancellation. `/simulate` uses `sic_residual`.",
        "site_power_ignored": "`site_power_dbm` counts only where the channel samples have several sites.",
        "spread_ignored": "A user's `angular_spread_deg` and `k_factor_db` count only under the channel model "
        "`scattering`.",
        "weight_ignored": "Weights count only in schedules, in the closed loop, and under objectives that have them.",
    },
    "Channel samples": {
        "no_channel": "A user's samples are all zero, so it cannot be served.",
        "empty_samples": "Some samples are zero for every user, and were left out. Select the others to confirm it.",
        "few_samples": "The rates are means over fewer than 100 samples. Give more, and check the axes.",
        "order_from_samples": "A few samples decide who cancels whose signal. "
        "Give each user its long-term `path_loss_db` or `snr_db`.",
        "samples_rescaled": "A user's given strength replaces that of its samples. Remove it to keep theirs.",
        "samples_normalized": "The samples seem to hold no path loss. Give each user a strength.",
        "real_channels": "The samples have no phases, which beams need. Give complex channels.",
        "frequency_pooled": "Each frequency counts as a sample with its own report, so rates are higher than with "
        "subband reports. `/run` has those.",
        "paths_summed": "The paths were summed, so the band is flat. Give a frequency response if it should not be.",
        "other_site_stronger": "Another site is stronger than the serving one for some users. Check which site serves.",
        "too_large_to_send": "The imported array would not fit in a request. Keep fewer samples, or raise the limit.",
        "axes_doubt": "The axes [may be misread](your-channels.md#warnings). "
        "The message says how to name them instead.",
        "mixed_drops": "A user's power varies more than fading explains. "
        "If the samples are different drops of users, name that axis.",
        "port_order_doubt": "Type I codewords fit the channels better in another order of the ports. "
        "Check `port_order`.",
        "array_assumed": "The file holds several arrays, and one was taken. Name another if it is the wrong one.",
        "index_assumed": "One index of an axis was taken. Select another if it is the wrong one.",
        "user_axis_assumed": "It is not clear which axis holds the users. Name the axes.",
    },
    "Tables of users": {
        "ignored_columns": "Some columns of [the table](tables.md) were not read. Name them in `columns` to read them.",
        "ignored_row": "A row was not read as a user, such as one that looks like a sum.",
        "users_left_out": "Some of the table's users were left out. The message says which, and why.",
        "column_assumed": "A heading was read as the likeliest field. Correct it with `columns` if that is wrong.",
        "unit_assumed": "A column has no unit, and was read in the usual one. "
        "Correct it with `columns` if that is wrong.",
        "encoding_assumed": "The file is not UTF-8, and was read as Windows-1252. "
        "Give its `encoding` if that is wrong.",
        "sheet_assumed": "The workbook has several sheets, and one was read. Give `sheet` to read another.",
        "row_names": "The first column may hold row names, and the message says how it was read. Give it a heading.",
        "comment_kept": "A row that begins with # was read as a user. Put a space after the # to skip it.",
        "last_row_unnamed": "Only the last row has no id, and it was read as a user. Remove it if it is a sum.",
        "sign_changed": "A column of losses is negative throughout, and was read as path gains.",
        "linear_gain": "A column of gains was read as ratios of powers. Correct it with `columns` if it is in dB.",
        "snr_from_cqi": "Each SNR is the least that gives the user's CQI, with one antenna at each end. "
        "With more, these SNRs are too high.",
        "thousands_or_fraction": "A separator in a number could mark thousands, and was read as a decimal mark. "
        "Check the number that the message names.",
        "column_outranked": "Several columns give the users' strengths, and one was used. "
        "Choose another with `columns`.",
        "unit_overridden": "A column was read in the unit that `columns` gives, though its heading names another.",
        "mixed_strengths": "The users' strengths come from different columns. Check that they agree with each other.",
        "matched_plan": "The plan in the table was made for the matched beam. Set `beam` to `matched` in the scenario.",
        "regularized_plan": "The plan in the table was made for the regularized beam. "
        "Set `beam` and `regularization` as the message says.",
    },
    "The command line": {
        "input_not_read": "Standard input was silent, and was not read. Give `-` to wait for it.",
    },
}
CODES = frozenset(code for meanings in TOPICS.values() for code in meanings)

_INTRODUCTION = """\
<!-- `make warnings` writes this page from service/noma_planner/scenario/warning_codes.py. -->

# Warnings

An answer's `warnings` say what may be wrong with your request, or why a result should not be taken at face value. Each
has a `code` that a program can rely on, and a `message` that names the users and fields concerned. If you give a field
that has no effect on your request, you get a warning too, unless the field has its default value.
"""


def manual_page() -> str:
    lines = [_INTRODUCTION]
    for topic, meanings in TOPICS.items():
        rows = [f"| `{code}` | {meaning} |" for code, meaning in meanings.items()]
        lines += [f"## {topic}", "", "| code | what it means, and what to do |", "| --- | --- |", *rows, ""]
    return "\n".join(lines)
