"""A scenario with a `network` in place of its users."""

import numpy as np
import pytest

from benchmarks.common.cases import column

URBAN = {
    "network": {"model": "uma", "user_count": 4, "seed": 5, "carrier_ghz": 2.1},
    "antennas": 4,
    "power_dbm": 46,
    "bandwidth_hz": 20e6,
    "noise_figure_db": 7,
    "feedback_bits": 24,
}
RAYLEIGH = {"channel": {"model": "rayleigh"}}


def with_network(**fields):
    return URBAN | {"network": URBAN["network"] | fields}


@pytest.mark.parametrize("path", ["/cluster", "/allocate/power", "/allocate/bits", "/rate/bound", "/simulate", "/run"])
def test_the_answer_has_the_users_and_gives_the_same_again(post, path):
    answer = post(path, URBAN | ({"slot_count": 30} if path == "/run" else {}))
    scenario = answer["scenario"]
    assert "network" not in scenario and scenario["channel"] == {"model": "scattering"}
    assert scenario["path_loss"] == {"model": "uma", "carrier_ghz": 2.1}
    assert len(scenario["users"]) == 4 and post(path, scenario | answer["options"])["users"] == answer["users"]
    for user in scenario["users"]:
        assert np.degrees(np.arctan2(user["y_m"], user["x_m"])) == pytest.approx(user["azimuth_deg"], abs=0.03)


def test_a_network_has_no_demand_until_its_users_are_given_one(post):
    assert "/run" in post("/dimension", URBAN, 422)["detail"]
    drawn = post("/run", URBAN | {"slot_count": 1})["scenario"]
    drawn["users"][0]["min_rate"] = 0.01
    assert post("/dimension", drawn)["users"][0]["decodable_rate"] >= 0.0099


def test_a_drop_causes_no_warning(post):
    for carrier_ghz in (3.5, 28):
        body = with_network(user_count=200, carrier_ghz=carrier_ghz) | {"cluster_size": 2}
        assert post("/cluster", body)["warnings"] == []
    whole = {"csi": "rvq", "beam": "regularized", "sic_residual": 0.01, "trials": 10}
    answer = post("/simulate", URBAN | whole)
    for found in (answer, post("/simulate", answer["scenario"]), post("/simulate", URBAN | whole | RAYLEIGH)):
        assert not any(name in str(found["warnings"]) for name in ("path_loss", "noise_dbm", "azimuth", "x_m"))


def test_the_neighbours_send_their_share_of_our_power(post):
    def noise_mw(request):
        return 10 ** (np.array(column(post("/cluster", request)["scenario"], "noise_dbm")) / 10)

    thermal, full = noise_mw(with_network(load=0)), noise_mw(URBAN)
    assert thermal == pytest.approx(20e6 * 10 ** ((-174 + 7) / 10), rel=0.002, abs=0) and (full > 1.01 * thermal).all()
    tenth = pytest.approx(thermal + (full - thermal) / 10, rel=0.003, abs=0)
    for request in (with_network(load=0.1), URBAN | {"power_dbm": 36}, URBAN | {"antenna_gain_db": -10}):
        assert noise_mw(request) == tenth


def test_each_user_has_its_own_spreads_unless_the_request_gives_them(post):
    def saved(path="/cluster", **fields):
        return post(path, URBAN | fields)["scenario"]["users"]

    for name in ("angular_spread_deg", "delay_spread_ns"):
        assert len({user[name] for user in saved()}) == 4
    for channel in ({"angular_spread_deg": 3}, {"model": "rayleigh"}):
        assert {"angular_spread_deg", "delay_spread_ns"} & saved(channel=channel)[0].keys() == {"delay_spread_ns"}
    assert "delay_spread_ns" not in saved("/run", slot_count=3, delay_spread_ns=100)[0]


def test_a_spread_for_all_that_reaches_no_user_of_a_saved_drop_is_warned_of(post):
    scenario = post("/cluster", URBAN)["scenario"] | {"channel": {"model": "scattering", "angular_spread_deg": 3}}
    warnings = post("/run", scenario | {"slot_count": 3, "delay_spread_ns": 30})["warnings"]
    assert [warning["message"] for warning in warnings if warning["code"] == "option_ignored"] == [
        f"No use is made here of {field}. Every user has its own."
        for field in ("delay_spread_ns", "channel.angular_spread_deg")
    ]


def test_only_the_users_outdoors_take_the_outdoor_speed(post):
    users = post("/cluster", with_network(user_count=200, outdoor_speed_kmh=30))["scenario"]["users"]
    speeds = [user.get("speed_kmh") for user in users]
    assert set(speeds) == {30, None} and speeds.count(30) == pytest.approx(40, abs=15)


def test_a_channel_of_ones_own_is_kept(post):
    for given, kept in (({"model": "rayleigh"}, {}), ({"angular_spread_deg": 3}, {"model": "scattering"})):
        assert post("/cluster", URBAN | {"channel": given})["scenario"]["channel"] == given | kept


@pytest.mark.parametrize(
    ("body", "field", "code"),
    [
        (with_network(model="rma"), "network.model", "invalid"),
        (with_network(user_count=0), "network.user_count", "invalid"),
        (with_network(carrier_ghz=3500), "network.carrier_ghz", "invalid"),
        (with_network(site_distance_m=50), "network.site_distance_m", "invalid"),
        (with_network(indoor_share=80), "network.indoor_share", "invalid"),
        (with_network(users=3), "network.users", "invalid"),
        (URBAN | {"users": [{"snr_db": 3}]}, "network", "invalid"),
        (URBAN | {"path_loss": {"carrier_ghz": 28}}, "path_loss.carrier_ghz", "invalid"),
        (URBAN | {"bandwidth_hz": None, "noise_figure_db": None}, "noise_dbm", "invalid"),
        (with_network(user_count=10**12), "network.user_count", "over_limit"),
        (with_network(user_count=1000), "network.user_count", "over_limit"),
    ],
)
def test_a_fault_is_named(post, body, field, code):
    problem = post("/simulate", body, 422)
    assert (problem["errors"][0]["field"], problem["code"]) == (field, code)
