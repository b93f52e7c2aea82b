"""The manual's lines for a TypeScript client, through the real generator and compiler."""

import subprocess

from benchmarks.common.cases import ROOT
from tests.helpers.documents import blocks

PACKAGES = ["openapi-fetch@0.17.0", "openapi-typescript@7.13.0", "typescript@5.9.3"]
USE = """
const body = { antennas: 6, power_dbm: 30, feedback_bits: 42, users: [{ distance_m: 20 }] };
const { data, error } = await api.POST("/plan", { body });
export const typed: [number?, string?] = [data?.sum_rate, error?.code];
// @ts-expect-error: the answer is not just `any`
data?.no_such_field;

const ran = await api.POST("/run", { body: { ...body, slot_count: 500, policies: ["mu_mimo", "noma"] } });
export const gain: [number?, string?] = [ran.data?.policies.noma?.geometric_mean, ran.data?.verdict];
// @ts-expect-error: a policy is one of three names
await api.POST("/run", { body: { ...body, policies: ["best"] } });

const heard = { antennas: 8, power_dbm: 46, users: [{ cqi: 9, ack: true, pmi: { i11: 3, i2: [0, 1, 1, 2] } }] };
const first = await api.POST("/grant", { body: heard });
const next = await api.POST("/grant", { body: { ...heard, state: first.data?.state } });
export const granted: [(number | null)?, number[][][]?] = [next.data?.users[0].mcs, next.data?.beams.real];
const nr = await api.POST("/grant/nr", { body: { ...heard, users: [{ ri: 2, acks: [{ harq: 0, result: "dtx" }] }] } });
export const block: [number?, number[]?] = [nr.data?.blocks[0].tbs_bits, nr.data?.blocks[0].subbands];
// @ts-expect-error: a result is one of three names
await api.POST("/grant/nr", { body: { ...heard, users: [{ acks: [{ harq: 0, result: "lost" }] }] } });
"""


def test_answers_and_problems_are_typed(server, tmp_path):
    page = ROOT / "docs" / "deployment.md"
    (generate,) = [line for line in page.read_text().splitlines() if line.startswith("npx openapi-typescript")]
    (tmp_path / "openapi").mkdir()
    (tmp_path / "openapi" / "openapi.json").write_text(server.http.get("/openapi.json").text)
    (tmp_path / "package.json").write_text("{}")
    (tmp_path / "use.ts").write_text("".join(blocks(page, "ts")) + USE)
    check = "npx tsc --noEmit --strict --skipLibCheck --target es2022 --module preserve use.ts"
    for command in (f"npm install --no-audit --no-fund {' '.join(PACKAGES)}", generate, check):
        result = subprocess.run(command.split(), cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
