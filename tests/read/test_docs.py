import re
from pathlib import Path

from derive.read import limits
from tests.read.helpers import read

DOCS = Path(__file__).parents[2] / "docs"


def test_the_examples_of_the_format_load():
    text = (DOCS / "model-format.md").read_text(encoding="utf-8")
    graph, states, replacement, _, studies, published = re.findall(r"```yaml\n(.*?)```", text, re.S)
    model = read(graph + studies + published)
    assert (len(model.studies), len(model.published), model.warnings) == (2, 2, ())
    assert read(states).states[2].position == (2, 0)
    assert read(replacement).resale == 2000


def test_every_limit_is_stated():
    text = (DOCS / "limits.md").read_text(encoding="utf-8")
    for name, value in vars(limits).items():
        assert not name.isupper() or re.search(rf"[ e]{value:,} ", text), name
