"""An imported model means what the PRISM file does. Expected values are worked out by hand."""

import math

import pytest

from tests.cli.running import derive, written
from tests.read.prism.files import imported, results

UNIT = """\
ctmc
const double a = 1;  // per hour
const double b = 3;
module unit
  x : [0..1];
  [] x=0 -> a : (x'=1);
  [fix] x=1 -> b : (x'=0);
endmodule
label "failed" = x=1;
"""
VALUES = {
    "7/2": 3.5,
    "12/2/3*5": 10,
    "12/(2*3)": 2,
    "9 - 4 - 2": 3,
    "9 - (4 - 2)": 7,
    "9 - -x*-2": 3,
    "pow(-2, 2) + 2^-1": 4.5,
    "(2^x)^2": 64,
    "log(8, 2)": 3,
    "mod(-7, x) + floor(-0.5) + ceil(x/2) + round(2.5)": 6,
    "func(min, 5, x, 4) + max(1,200)": 203,
    "min(a, x/2) + .5e1 + 1.": 7,
    "x=2 ? 10 : x=3 ? 20 : 30": 20,
    "!x=2 ? 1 : 0": 1,
    "true | x=3 & false ? 1 : 0": 1,
    "(x=3 => x=4) ? 1 : 2": 2,
    "(x=4 => false) ? 1 : 2": 1,
    "(x=4 <=> false | x=5) ? 1 : 2": 1,
    "x>2 != x>4 ? 1 : 2": 1,
    "x*0.1 = 0.3 ? 1 : 2": 1,
    "x=3 ? 1 : 1/(x - 3)": 1,
}


def test_expressions(tmp_path):
    source = "ctmc const double a = 1; module m x : [0..5] init 3; [] true -> a : true; endmodule\n"
    source += "".join(f'rewards "r{n}" true : {x}; endrewards\n' for n, x in enumerate(VALUES))
    found = results(imported(tmp_path, source, "x=0")[0], *(f"r{n}" for n in range(len(VALUES))))
    assert dict(zip(VALUES, found, strict=True)) == pytest.approx(VALUES, rel=1e-14)


def test_rewards_of_states_and_transitions(tmp_path):
    rewards = """
        rewards "all" x=0 : 8; true : x*b; [fix] x=1 : 100*x;
          [fix] x=0 : 7; [] true : 1000; endrewards
        rewards endrewards
    """
    text, warnings = imported(tmp_path, UNIT + rewards)
    assert results(text, "all", "reward_2") == pytest.approx([6 + 0.75 + 75 + 750, 0])
    assert "  a: 1  # per hour\n" in text and not warnings


def test_rates_multiply_and_a_partner_can_block(tmp_path):
    source = """stochastic rate r = 2; const prob p = 0.25; global g : [0..2];
        module a x : bool;
          [go] !x -> r*p : (x'=true) + r*(1 - p) : true;
          [go] !x -> (x'=true);
        endmodule
        module b y : [1..3];
          [] y=1 -> 4 : (y'=2) & (g'=2);
          [go] y=2 & g=2 -> 2 + 3 : true;
        endmodule"""
    assert results(imported(tmp_path, source, "x")[0], "mtsf") == pytest.approx([1 / 4 + 1 / 7.5])


def test_formulas_are_written_out_before_names_are_swapped(tmp_path):
    source = """ctmc const double u = 1; const double v = 5;
        formula first = x=0 & y=0; formula pace = first ? u : 10*u; formula idle = x=0;
        module one x : [0..1]; [] idle -> pace : (x'=1); endmodule
        module two = one [x=y, y=x, u=v] endmodule"""
    expected = 1 / 6 + 1 / 6 / 50 + 5 / 6 / 10
    assert results(imported(tmp_path, source, "x + y = 2")[0], "mtsf") == pytest.approx([expected])


def test_whole_constants_stay_sizes_and_the_others_parameters(tmp_path):
    source = """ctmc const k = floor(share*N); const int N; const double share = 0.5; const bool on;
        const double pace; const double least = min(pace, 2); const double twice = 2*least;
        module m x : [0..N]; [] on & x<N -> twice : (x'=x + 1); endmodule"""
    file = written(tmp_path, "m.yaml", imported(tmp_path, source, "x=k", N=4, on="true")[0])
    for size, pace, mtsf in (4, 1, 1), (13, 5, 1.5):
        found = derive("eval", file, "mtsf", "--set", f"N={size}", "--set", f"pace={pace}").stdout
        assert found == f"mtsf = {mtsf}\n"


def test_a_parameter_in_a_condition_is_its_value_with_a_warning(tmp_path):
    text, warnings = imported(tmp_path, UNIT.replace("[] x=0", "[] x<a"))
    assert "when: x < 1," in text and "do not follow a change" in text
    assert [(x.line, x.message[:18]) for x in warnings] == [(2, "`a` is a parameter")]
    assert results(text, "mtsf", a=4) == [0.25]


def test_reserved_and_clashing_names_are_changed(tmp_path):
    source = """ctmc const t = 2; const t_0 = 1; const double lambda = 1; const double lambda_ = 3;
        const double _x = 1; const double exp = 1; const double mtsf = 1;
        formula failed = s=0; formula busy = s=t;
        module m s : [0..t] init t_0; and : bool; null : bool;
          [if] !busy & !failed & !and & !null -> lambda*_x*exp*mtsf : (s'=t);
          [not] busy -> lambda_ : (s'=t_0);
        endmodule
        label "up" = false; label "down" = true; label "failed" = false; label "S0" = s=1;
        label "s" = true; label "busy" = s=1; label "two words" = true;
        rewards "availability" true : 5; endrewards rewards "t" [if] true : 1; endrewards
        rewards "busy" busy : 1; endrewards rewards "busy_at" true : 7; endrewards"""
    text, _ = imported(tmp_path, source, '!"busy"')
    names = "availability", "availability_reward", "t_reward", "busy", "busy_at_reward"
    assert results(text, *names) == pytest.approx([0.75, 5, 0.75, 0.25, 7])
    assert "  t_1: 2  # `t` in the PRISM file\n" in text


def test_a_label_and_a_formula_of_one_meaning_are_one_tag(tmp_path):
    source = UNIT.replace("[fix] x=1", "[fix] out") + 'formula out = x=1; label "out" = x=1;'
    text, _ = imported(tmp_path, source)
    assert text.endswith("tags:\n  out: x == 1\n  failed: out\n") and "when: out," in text


def test_one_initial_state_may_be_given_as_a_condition(tmp_path):
    source = """ctmc module m x : [0..3]; on : bool; off : bool;
        [] on & !off & x<3 -> 2 : (x'=x + 1); endmodule init on & (1=x & !off) endinit"""
    assert results(imported(tmp_path, source, "x=3")[0], "mtsf") == [1]


@pytest.mark.parametrize("failed", [None, '"failed"', "failed", "x>0", '!(!"failed")'])
def test_ways_to_say_what_is_failed(tmp_path, failed):
    assert results(imported(tmp_path, UNIT, failed, b="1/3")[0], "availability") == [0.25]


def test_no_failure_is_warned_of(tmp_path):
    _, warnings = imported(tmp_path, UNIT.replace('"failed"', '"broken"'))
    assert "give `--failed CONDITION`" in warnings[0].message


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
def test_files_as_other_systems_save_them(tmp_path, encoding, end):
    source = UNIT.replace("per hour", "größer: {#'\t\"")
    text, _ = imported(tmp_path, source.replace("\n", end).encode(encoding))
    assert text == imported(tmp_path, source)[0] and "# größer: {#' \"\n" in text


def test_the_command_prints_or_writes_and_loses_no_file(tmp_path):
    source, out = written(tmp_path, "unit.sm", UNIT), tmp_path / "new" / "unit.yaml"
    printed = derive("import", source).stdout
    for _ in range(2):
        assert not derive("import", source, "-o", out).stderr
    assert "kept as unit.old.yaml" in derive("import", source, "--set", "a=2", "-o", out).stderr
    assert out.with_name("unit.old.yaml").read_text("utf-8") == printed
    assert results(out.read_text("utf-8"), "reliability", t=1) == pytest.approx([math.exp(-2)])
    assert "the file to import" in derive("import", source, "-o", source, code=2).stderr
    derive("import", source, "--set", "a=-1", "-o", tmp_path / "bad.yaml", code=2)
    assert source.read_text("utf-8") == UNIT and not (tmp_path / "bad.yaml").exists()
