import re
import shlex

import pytest

from tests.cli.running import ROOT, derive

MANUAL = (ROOT / "docs/commands.md").read_text("utf-8")


@pytest.mark.parametrize(("line", "shown"), re.findall(r"\$ derive (.*)\n([^$`]*)", MANUAL))
def test_the_manuals_examples_print_what_it_shows(monkeypatch, line, shown):
    monkeypatch.chdir(ROOT)
    assert derive(*shlex.split(line)).stdout == shown
