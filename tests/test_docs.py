import json
import re
import shlex
from pathlib import Path

import pytest
from conftest import ROOT

from infoacq_gym import load_game

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_docs_run_and_link(page, infoacq):
    """Python blocks run in order, and so do `console` blocks. `sh` blocks take too long."""
    text, names = page.read_text(), {}
    for language, code in re.findall(
        r"^```(python|console|toml|json)\n(.*?)^```", text, re.S | re.M
    ):
        if named := re.match(r"# (\w+\.(py|toml))\n", code):
            Path(named[1]).write_text(code)
        elif language == "json":
            load_game(json.loads(code))
        elif language == "python":
            exec(code, names)
        for command, shown in re.findall(r"^\$ infoacq (.*)\n((?:[^$\n].*\n)*)", code, re.M):
            status, output, errors = infoacq(*shlex.split(command))
            assert status == 0, errors
            assert all(line in output + errors for line in shown.splitlines()), output
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
