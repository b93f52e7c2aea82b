import json
import subprocess
import sys
from pathlib import Path

from benchmarks.common.servers import serve
from noma_planner.operations import OPERATIONS

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_no_500_and_every_answer_matches_its_schema(tmp_path):
    with serve(workers=1, max_work=7e6) as server:  # room for a small /dimension, but not for minutes of work
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json"]
        command += ["--checks", CHECKS, "--seed", "1", "--max-examples", "100", "--request-timeout", "120"]
        command += ["--phases", "examples,coverage,fuzzing", "--suppress-health-check", "all", "--no-color"]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout
        entries = [json.loads(line) for line in server.log.read_text().splitlines()]
        assert [entry for entry in entries if entry["level"] == "error"] == []
        reached = {entry["path"] for entry in entries if entry.get("status") in (200, 400, 422)}
        assert reached >= {path.replace("{name}", "paper") for path in server.http.get("/openapi.json").json()["paths"]}
        assert set(OPERATIONS) <= {entry["path"] for entry in entries if entry.get("status") == 200}
