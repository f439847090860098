"""What cannot be imported is refused, at its line of the PRISM file."""

import pytest

from derive import ModelError
from tests.read.prism.files import imported

FILE = """\
ctmc
const int n = 2;
const double r = 1;
module m
  x : [0..n];
  [go] x<n -> r : (x'=x+1);
endmodule
label "failed" = x=n;
"""
END = "x=n;\n"
DOUBLING = "".join(f"formula f{n + 1} = f{n} + f{n}; " for n in range(40))
CHAIN = "".join(f"formula f{n} = f{n + 1}; " for n in range(2000))
PARTNERS = "".join(f"module p{n} {'[go] true -> 2 : true; ' * 9}endmodule " for n in range(9))


def fault(folder, source, failed=None, **values):
    with pytest.raises(ModelError) as error:
        imported(folder, source, failed, **values)
    assert error.value.faults[0].file.endswith("model.sm")
    return error.value.faults[0]


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("ctmc", "\ndtmc", 2, "type `dtmc`"),
        ("ctmc", "mdp", 1, "type `mdp`"),
        ("ctmc", "", 1, "does not say `ctmc`"),
        (FILE, "// ctmc", 1, "is empty"),
        (FILE, "ctmc", 1, "no module"),
        (FILE, "title: A model", 1, "A PRISM file has"),
        ("[0..n]", "int", 5, "needs bounds"),
        ("[0..n]", "clock", 5, "no clocks"),
        ("[0..n]", "[0..x]", 5, "only constants"),
        ("[0..n]", "[0..n] init 3", 5, "outside its range"),
        ("n = 2;", "n = 2", 2, "`;` or a sign is missing"),
        ("n = 2", "n", 2, "--set n=2"),
        ("n = 2", "n = 5/2", 2, "whole"),
        ("n = 2", "n = n + 1", 2, "defined by itself"),
        ("2;\nconst double r = 1", "floor(r);\nconst double r", 3, "--set r=2"),
        ("r = 1", "r = 1e999", 3, "in the imported model"),
        ("r = 1", "n = 1", 3, "declared twice, first on line 2"),
        ("x<n", "x<=n", 6, "x = 2"),
        ("x<n", "x", 6, "`x` is a number, where a condition goes"),
        ("x<n", "x<n &\n nn>0", 7, "`nn` is not declared. Did you mean `n`?"),
        ("x<n", '"failed"', 6, "Make it a formula"),
        ("x<n", "x≤n", 6, "`≤` is no part"),
        ("x<n", "true => true => x<n", 6, "Add brackets"),
        ("-> r", "-> -r^2", 6, "Add brackets"),
        ("-> r", "-> sqrt(r)", 6, "no function `sqrt`"),
        ("-> r", "-> min(r)", 6, "two or more"),
        ("-> r", "-> func(floor, r, r)", 6, "one argument"),
        ("-> r", "-> " + "-" * 500 + "r", 6, "nested over"),
        ("-> r", "-> r +* 2", 6, "`*` cannot follow `+`"),
        ("x+1)", "x+1) & (x'=0)", 6, "two new values"),
        ("(x'=x+1)", "(n'=1)", 6, "cannot be updated"),
        ("(x'=x+1)", "(x'=true)", 6, "is a condition, where a number goes"),
        (END, "x=", 8, "ends too soon"),
        (END, END + "system m endsystem", 9, "`system ... endsystem`"),
        (END, END + "init true endinit", 9, "one initial state"),
        (END, END + "init x=0 | x=1 endinit", 9, "one initial state"),
        (END, END + "init x=0 & x=1 endinit", 9, "one initial state"),
        (END, END + "global y : bool; init x=0 endinit", 9, "`y` may start at any value"),
        (END, END + "global y : bool init true; init x=0 endinit", 9, "`init` of its own"),
        (END, END + "init x=0 endinit init x=0 endinit", 9, "second `init"),
        (END, END + "module k = m [n=r] endmodule", 9, "of its own for `x`"),
        (END, END + "module k = m [x=y, x=z] endmodule", 9, "renamed twice"),
        (END, END + "module k = mm [x=y] endmodule", 9, "`mm` is no module"),
        (END, END + "module k = k [x=y] endmodule", 9, "itself a copy"),
        (END, END + "module k [] true -> (x'=0); endmodule", 9, "cannot be updated"),
        (END, END + 'label "failed" = true;', 9, "declared twice"),
        (END, END + "rewards [og] true : 1; endrewards", 9, "no command has the action `og`"),
        (END, END + f'formula f0 = x; {DOUBLING} label "a" = f40>0;', 9, "100,000 terms"),
        (END, END + f"{CHAIN} formula f2000 = x;", None, "inside each other"),
        (END, END + PARTNERS, 6, "over 20,000 rules"),
    ],
    ids=lambda x: str(x)[-30:],
)
def test_a_fault_in_the_file(tmp_path, old, new, line, words):
    found = fault(tmp_path, FILE.replace(old, new))
    assert found.line == line and words in found.message, found


@pytest.mark.parametrize(
    ("failed", "values", "words"),
    [
        ('"faild"', {}, "in `--failed`, there is no label `faild`. Did you mean `failed`?"),
        ("y=1", {}, "in `--failed`, `y` is not declared"),
        ("x", {}, "in `--failed`, `x` is a number"),
        ("", {}, "in `--failed`, the text ends too soon"),
        (None, {"N": 3}, "in `--set N=3`, `N` is no constant of this file. Did you mean `n`?"),
        (None, {"n": "true"}, "where a number goes"),
        (None, {"n": "r"}, "has a name in it"),
    ],
)
def test_a_fault_in_an_option(tmp_path, failed, values, words):
    found = fault(tmp_path, FILE, failed, **values)
    assert found.line is None and words in found.message, found
