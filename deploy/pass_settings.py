"""Write every setting into docker-compose.yml, as Compose cannot pass variables on by prefix: `make compose`."""

import re
from pathlib import Path

from noma_planner.settings import Settings

if __name__ == "__main__":
    file = Path(__file__).parent.parent / "docker-compose.yml"
    lines = "".join(f"      - NOMA_{name.upper()}\n" for name in sorted(Settings.model_fields))
    file.write_text(re.sub(r"(?m)(^      - NOMA_\w+\n)+", lines, file.read_text()))
