"""Model files as people save and type them, YAML's surprises, and the limits."""

import codecs

import pytest

from derive.errors import ModelError
from derive.read import limits, load
from derive.read.document import _Composer, from_yaml
from tests.read.helpers import STANDBY, meaning, read, refusal, unit

CLEAN = meaning(read(STANDBY))
GREEK = STANDBY.replace("lambda", "λ").replace("mu_1", "μ_1")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1253"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings(encoding, line_end):
    assert meaning(read(GREEK.replace("\n", line_end).encode(encoding))) == CLEAN


def test_a_code_page_is_read_with_a_warning():
    model = read(STANDBY.replace("Cold", "Noël’s").replace(" - 40", " – 40").encode("cp1252"))
    assert (model.title, meaning(model.measures)) == ("Noël’s standby", CLEAN[1]["measures"])
    assert "Windows-1252" in model.warnings[0].message


def test_one_stray_byte_does_not_spoil_utf_8():
    data = codecs.BOM_UTF8 + GREEK.encode().replace(b"Cold", b"Caf\xe9 \xc3\xbc")
    assert read(data).title == "Café ü standby"


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("  ", "\t"),
        ("\n  S1: [", "\n\tS1: ["),
        ("\n    of", "\n\tof"),
        (": ", ":\t"),
        (" ", "\u00a0"),
        ("S0", "S0\u200b"),
        (": up", ": Up"),
        ("[failed", "[FAILED"),
        ("states:", "States:"),
        (" -> ", " → "),
        (" -> ", "->"),
        (" -> ", " –> "),
        (" - 40*", " − 40 × "),
        ("  - S", "  – S"),
        ("  - S", "  -S"),
        ("  - S", "  S"),
        ("mu_1", "μ₁"),
        ("lambda: 0.01", "lambda:0.01"),
        ("lambda: 0.01", "lambda = 0.01"),
        ("value: 0.5", "value:0.5"),
        ("2*lambda", "[3 - 1]*lambda  # both units"),
        ("2, rate=mu_1", "2,\n    rate=(mu_1)"),
        ("0.01", "0,01"),
        ("0.5,", "0,5,"),
        ("1e3", "1 000"),
        ("1.20e-3", "1.20 × 10⁻³"),
        ('"lambda, mu_1"', "“lambda, mu_1”"),
        ('"lambda, mu_1"', "lambda, mu_1"),
        ("Cold standby", "‘Cold standby’"),
        ("S0: up", "S0: “up”"),
        ("[up, busy]", "up, busy"),
        ("clocks:\n  g: gamma(shape=2, rate=mu_1)", "clocks: {g: gamma(shape=2, rate=mu_1)}"),
        ("S1 -> S0: g", "S1 -> S0:\n    by: g"),
        ("S1: [up, busy]\n  S2: [failed, busy]", "S1: [up, &b busy]\n  S2: [failed, *b]"),
        ("{value: 0.5,", "{<<: {value: 0.5, about: x},"),
        ("title", "```yaml\n---\ntitle"),
    ],
)
def test_typing(clean, typed):
    assert clean in STANDBY
    assert meaning(read(STANDBY.replace(clean, typed))) == CLEAN


@pytest.mark.parametrize(
    ("typed", "title"),
    [
        (r'"\alpha and \nu, \theta \lambda"', r"\alpha and \nu, \theta \lambda"),
        (r'"two\nlines \"q\" \\beta \u03bb"', 'two\nlines "q" \\beta λ'),
        (r"a & b % _ $ \ { } ~ ^", r"a & b % _ $ \ { } ~ ^"),
        ("Plant #2: a study  # a comment", "Plant #2: a study"),
        ("The “hot” unit", "The “hot” unit"),
        ("|\n  – a:b\n  c", "– a:b\nc"),
        ('"Hot" standby', '"Hot" standby'),
        ("[12] Kumar", "[12] Kumar"),
        ("no", "no"),
    ],
)
def test_text_is_kept_as_typed(typed, title):
    assert read(STANDBY.replace("Cold standby", typed)).title == title


def test_a_comma_in_braces_stays_in_the_text():
    model = read(STANDBY.replace("rate of repair", r'rate, per hour, latex: "\mu_1"'))
    assert (model.parameters[1].about, model.parameters[1].latex) == ("rate, per hour", r"\mu_1")


def test_states_that_yaml_would_turn_into_other_things():
    names = ["on", "no", "0", "01", "1e3", "null"]
    text = "states:\n" + "".join(f"  {name}: up\n" for name in names)
    model = read(text + "transitions:\n  - on, 0 -> 01: 1\n")
    assert [state.name for state in model.states] == names
    assert [(move.source, move.target) for move in model.transitions] == [("on", "01"), ("0", "01")]


@pytest.mark.parametrize(
    ("clean", "typed", "line", "message"),
    [
        ("  C: 1e3", "  C: 1e3\n  C: 2", 6, "`C` is given twice, first on line 5"),
        ("S1 -> S0: g", "S1 -> S0: {by: gamma(2, mu_1)}", 14, "gamma(2, mu_1)"),
        ("1e3", "20,000", 5, "Write `20000` or `20.000`"),
        ("[up, busy]", "[up, busy", 10, "Close each `[`"),
        ("  S1: [up", "   S1: [up", 10, "Line this line up"),
        ("Cold standby", "'Cold", 1, "Close the quotation marks"),
        ("1e3", "!!python/object/apply:os.getcwd []", 5, "YAML tag"),
        ("1e3", "&a [*a]", 5, "no earlier anchor"),
        ("measures:", "---\nmeasures:", 18, "second model"),
        ("1e3", "[" * 5000, 5, "nested over"),
        ("1e3", "1\x00", 5, "U+0000"),
        ("  C: 1e3", "  C:\n\tvalue: 1", 6, "width of a tab"),
        (STANDBY, "# nothing\n", 1, "empty"),
        (STANDBY, "PK\x03\x04", 1, "workbook"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_refusal(clean, typed, line, message):
    (fault,) = refusal(STANDBY.replace(clean, typed)).faults
    assert (fault.line, message in fault.message) == (line, True), fault


def test_aliases_cannot_multiply_without_limit():
    text = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))
    assert "alias written out" in str(refusal(text))


@pytest.mark.parametrize("step", ["x{0}*x{0}", "x{0}*(x{0} + 1)", "exp(x{0})", "(2*x{0})^900"])
@pytest.mark.parametrize("start", [9, None])
def test_definitions_cannot_grow_without_limit(step, start):
    chain = {f"x{i + 1}": step.format(i) for i in range(200)}
    assert "written out" in str(refusal(unit(parameters={"a": 1, "b": 1, "x0": start, **chain})))


def test_a_dict_that_holds_itself():
    model = unit()
    model["about"] = model
    assert "nested over" in str(refusal(model))


def test_file_size():
    assert "over the limit" in str(refusal("#" * (limits.FILE_BYTES + 1)))


def chain(n):
    states = "".join(f"  S{i}: [up, busy]\n" for i in range(n))
    moves = "".join(f"- S{i} -> S{(i + 1) % n}: {i % 7 + 1}*a\n" for i in range(n))
    return f"parameters: {{a: 1}}\nstates:\n{states}transitions:\n{moves}"


def test_five_thousand_states():
    model = read(chain(5000))
    assert (len(model.states), model.transitions[-2].line) == (5000, 10002)


def test_state_count(monkeypatch):
    monkeypatch.setattr(limits, "STATES", 50)
    assert "m.yaml:53: there are over 50 states" in str(refusal(chain(51)))


@pytest.mark.parametrize(
    "text",
    [
        chain(40),
        chain(40).replace("states:", "about: |"),
        chain(40).replace("states:", "states: &s"),
        chain(40).replace("S39: [up, busy]", "S39: up,\n    busy"),
        chain(40).replace("- S39 -> S0: 5*a", "- S39 -> S0: 5*a\n  event: x"),
        chain(40).replace("  S", "    S").replace("states:", "x:\n  y:"),
    ],
    ids=range(6),
)
def test_long_runs_of_lines_are_read_as_the_yaml_parser_reads_them(text):
    assert from_yaml(text, "m") == _Composer(text, "m").document()


def test_paths(tmp_path):
    (tmp_path / "plant.yaml").write_bytes(STANDBY.encode("utf-16"))
    assert load(str(tmp_path / "plant.yaml")).name == "plant"
    with pytest.raises(ModelError, match="Did you mean `plant.yaml`"):
        load(tmp_path / "plant.yml")
    with pytest.raises(ModelError, match="folder"):
        load(tmp_path)
