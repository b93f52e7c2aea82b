"""Running a manual's examples as its reader would, and checking the output that it shows for them.

A `text` or `json` block shows what the `sh` or `python` block before it prints. (For `json`, nothing may stand between
the two but the section `## Answer`.) A number must be right to within one unit of the last digit shown. In text, `...`
stands for anything, and spacing is free. In JSON, any field may be left out, and `"..."` may end a list or a text.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

# curl exits with 0 on a refusal, and a pipe or a substitution would hide even a failure. So this one leaves a note.
_CURL = '#!/bin/sh\n{curl} --fail-with-body "$@" || {{ echo "curl $*" >> "$0.failed"; exit 22; }}\n'
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.S | re.M)
_WORD = re.compile(r"\.\.\.|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?|[^\s─]")
_NEXT_BLOCK = "<the next block>"


@dataclass
class Example:
    language: str
    code: str
    form: str | None = None  # of the output that is shown for it
    shown: str = ""


def examples(page):
    text, found, end = page.read_text(), [], None
    for block in _BLOCK.finditer(text):
        language, content = block.groups()
        if end is not None:
            between = text[end : block.start()]
            if language == "text" or (language == "json" and (not between.strip() or "\n## Answer\n" in between)):
                found[-1].form, found[-1].shown = language, content
        end = block.end() if language in ("sh", "python") else None
        found += [Example(language, content)] if end else []
    return found


def check_page(page, run):
    """Run the page's `python` blocks as one script, and then each `sh` block. Returns what each printed."""
    python, shell = ([one for one in examples(page) if one.language == name] for name in ("python", "sh"))
    script = f"\nprint({_NEXT_BLOCK!r})\n".join(example.code for example in python)
    printed = run(sys.executable, "-c", script).split(_NEXT_BLOCK) if python else []
    assert not python or "".join(printed).strip(), "the script prints nothing"
    printed += [run("bash", "-euo", "pipefail", "-c", example.code) for example in shell]
    for example, output in zip(python + shell, printed, strict=True):
        assert shows(example.form, example.shown, output), f"{page.name}:\n{example.code}\nprints\n{output[:5000]}"
    return printed


def shows(form, shown, printed):
    if form == "json":
        return _holds(json.loads(shown, parse_float=Decimal), json.loads(printed, parse_float=Decimal))
    return not form or _reads(_WORD.findall(shown), _WORD.findall(printed))


def _holds(shown, true):
    if isinstance(shown, dict):
        return isinstance(true, dict) and all(name in true and _holds(shown[name], true[name]) for name in shown)
    if isinstance(shown, list) and isinstance(true, list):
        if shown[-1:] == ["..."]:
            shown, true = shown[:-1], true[: len(shown) - 1]
        return len(shown) == len(true) and all(map(_holds, shown, true))
    if isinstance(shown, str) and isinstance(true, str) and shown.endswith("..."):
        return true.startswith(shown[:-3])
    if isinstance(shown, Decimal) and isinstance(true, Decimal | int):
        return _rounds(shown, true)
    return shown == true


def _reads(shown, printed):
    for place, word in enumerate(shown):
        if word == "...":
            return any(_reads(shown[place + 1 :], printed[rest:]) for rest in range(place, len(printed) + 1))
        if place == len(printed) or not _same_word(word, printed[place]):
            return False
    return len(shown) == len(printed)


def _same_word(shown, printed):
    fraction = shown[-1].isdecimal() and not shown.lstrip("-").isdecimal()
    return _rounds(Decimal(shown), Decimal(printed)) if fraction and printed[-1].isdecimal() else shown == printed


def _rounds(shown, true):
    return abs(shown - true) <= Decimal(10) ** shown.as_tuple().exponent


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def runner(server, folder):
    """A function that runs a command in the folder, with the test's service in place of the default one."""
    curl, failed = folder / ".bin" / "curl", folder / ".bin" / "curl.failed"
    curl.parent.mkdir()
    curl.write_text(_CURL.format(curl=shutil.which("curl")))
    curl.chmod(0o755)
    path = os.pathsep.join([str(curl.parent), str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "NOMA_URL": server.url}

    def run(*command):
        command = [str(part).replace("127.0.0.1:8000", f"127.0.0.1:{server.port}") for part in command]
        result = subprocess.run(command, cwd=folder, env=environment, input="", capture_output=True, text=True)
        assert not failed.exists(), failed.read_text() + result.stdout + result.stderr
        assert result.returncode == 0, result.stderr
        assert not re.search('^{"type":"urn:noma-planner:problem', result.stdout, re.M)  # as the last line of a stream
        return result.stdout

    return run
