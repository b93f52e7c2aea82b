"""Two users on two antennas, for tests of what an answer says."""

PAIR = {"antennas": 2, "power_dbm": 30, "feedback_bits": 8, "users": [{"snr_db": 20}, {"snr_db": 10}]}
NR = PAIR | {"array": {"polarizations": 2}, "csi": "nr_type1"}
STATION = {"antennas": 2, "array": {"polarizations": 2}, "power_dbm": 30}


def message(answer, code):
    return next((warning["message"] for warning in answer["warnings"] if warning["code"] == code), "")
