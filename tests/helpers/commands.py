"""Running a command in this process, and reading its tables and charts."""

import json
import re
from xml.etree import ElementTree

from typer.testing import CliRunner

from benchmarks.common.cases import PAPER, with_users
from noma_planner.cli.commands import app

SCENARIO = with_users(PAPER, min_rate=[1, 1, 0, 0, 0, 0.2])


def run(line, scenario=SCENARIO):
    return CliRunner().invoke(app, line.split(), input=json.dumps(scenario), catch_exceptions=False)


def rows(text):
    return [re.split(r"\s{2,}", line.strip()) for line in text.splitlines()]


def words(svg):
    return " ".join(" ".join(ElementTree.fromstring(svg).itertext()).split())
