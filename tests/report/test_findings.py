"""Every computed sentence is read back from its words, and held against values of our own."""

import math
import random
import re
from contextlib import suppress
from decimal import Decimal
from itertools import pairwise, product

import numpy as np
import pytest
from pytest import approx

import derive
from derive.analysis.calls import keywords
from derive.analysis.elasticity import rankings
from derive.analysis.sizes import functions_over
from derive.analysis.studies import run
from derive.formula.looks import name_look
from derive.model.base import python_name
from derive.model.functions import find_function, functions
from derive.model.notation import notation
from derive.report import files, sensitivities
from derive.report.contents import document
from derive.report.diagram.chart import function_look
from derive.report.document import Paragraph, Section
from derive.templating import Templates
from tests.analysis.unit import unit
from tests.cli.running import MODELS, written
from tests.report.models import paper
from tests.report.sentences import plain, said

N = r"-?(?:inf|\d+(?:\.\d+)?(?:e[-+]?\d+)?)"
SETTINGS = rf"\S+ = {N}(?:(?:,| and) \S+ = {N})*"
LABEL = (
    r"(?: for (?!the )(?P<by>[^\s,]+)(?![^\s,]| =))?(?: for the state (?P<state>[^\s,]+))?"
    r"(?: when (?P<varied>\S+) varies)?(?: in the (?P<model>[\w ]+?) model)?"
    rf"(?: for (?P<settings>{SETTINGS}))?"
)
GAPS = (
    rf"(?: \(it is undefined at \S+ = (?P<gap>{N})(?: and at (?P<gaps>\d+) more of the points)?\))?"
)
RIVALS = r"in the (?P<own>[\w ]+?) model than in the (?P<rival>[\w ]+?) model"


def unit_of(text):
    """One unit of a number's last digit."""
    return 10.0 ** Decimal(text).as_tuple().exponent


def reads(text, value, slack=0.501, digits=4):
    """Whether the text is the value, rounded. Final zeros may have been dropped."""
    if "inf" in text or not math.isfinite(value):
        return float(text) == value
    place = 10.0 ** (Decimal(text).adjusted() + 1 - digits)
    margin = slack * (place if digits == 2 else min(unit_of(text), place) if float(text) else 0)
    return abs(float(text) - value) <= margin + 1e-11 * abs(value) + 1e-12 * (not float(text))


def steps(y):
    with np.errstate(invalid="ignore"):
        d = np.diff(y, axis=0)
        return np.where(abs(d) > 1e-9 * np.minimum(abs(y[1:]), abs(y[:-1])), np.sign(d), 0)


def turns(y):
    return [a for a, b in pairwise([*steps(y)[steps(y) != 0], 0]) if a != b]


def letters(text):
    """A name without what its typesetting changes."""
    return re.sub(r"[\W_]", "", plain(name_look(text)))


class Reader:
    """Checks a study's paragraph. `value(model, function, key, values)` gives the truth."""

    def __init__(self, model, study, value):
        self.model, self.study, self.value = model, study, value
        self.x = np.unique(np.array(study.points, float))
        self.functions, self.seen = iter(study.of), set()
        self.labels = [x.replace("_", " ") for x in (model.name, *study.against)]

    def check(self, paragraph):
        for sentence in re.split(r"\. (?=[A-Z])", paragraph.removesuffix("."))[1:]:
            self.sentence(sentence)
        assert next(self.functions, None) is None
        return self.seen

    def curves(self, surface=False):
        """The keywords of `curve` for each one that the study has."""
        function = find_function(self.model, self.function)
        keys = self.study.by or [p.name for p in self.model.parameters]
        keys = keys if function.gradient else [x.name for x in self.model.states]
        family = {k: x for k, x in self.study.curves.items() if k != self.study.surface}
        choices = self.labels, keys if function.keyed else [None], self.study.over
        for model, key, varied, *values in product(*choices, *family.values()):
            settings = dict(zip(family, map(float, values), strict=True))
            yield dict(model=model, key=key, varied=varied, settings=settings)

    def curve(self, model, key, varied, settings):
        def f(x=self.x, **more):
            values = {k: float(v) for k, v in self.study.set.items()} | settings | more
            with np.errstate(all="ignore"):
                found = self.value(model, self.function, key, values | {varied: np.array(x, float)})
            return found + np.zeros(np.shape(x))

        return f

    def named(self, match, model=None):
        """The one curve that the label leaves."""
        label = match.groupdict()
        settings = {k: float(x) for k, x in re.findall(rf"(\S+) = ({N})", label["settings"] or "")}
        (found,) = (
            x
            for x in self.curves()
            if x["settings"] == approx(settings)
            and x["model"] == (model or label.get("model") or x["model"])
            and x["varied"] == (label.get("varied") or x["varied"])
            and x["key"] == (label.get("by") or x["key"])
            and (not label.get("state") or letters(x["key"]) == letters(label["state"]))
        )
        return self.curve(**found)

    def sentence(self, text):
        if text.startswith("The value of"):
            name = text.split()[3]
            models = dict(zip(self.labels, (self.model, *self.study.against.values()), strict=True))
            for x, label in re.findall(rf"({N}) in the ([\w ]+?) model", text):
                own = {str(k): v for k, v in models[label].values().items()} | models[label].sizes
                assert float(x) == approx(float(own[name]))
            return
        if start := re.match(
            rf"(?:As|Judged from the points shown, as) .+? goes from ({N}) to ({N}), "
            rf"|At (?:\S+ = )?({N}), |Over the|There,|On this",
            text,
        ):
            self.function, self.left = next(self.functions), None
            ends = [float(x) for x in start.groups() if x]
            assert ends == approx([self.x[0], self.x[-1]][: len(ends)])
            text = (
                "It " + text[re.search(r"\b(rises|falls|first|stays|is|ranges) ", text).start() :]
            )
        for pattern, check in self.GRAMMAR:
            if match := re.fullmatch(pattern, text):
                self.seen.add(check.__name__)
                return check(self, match)
        raise AssertionError(f"no rule reads: {text}")

    def items(self, pattern, text):
        """Each item of a list with its curve, without the points where that is undefined."""
        found = list(re.finditer(pattern + LABEL + GAPS + r"(?:,? and |, |$)", text))
        assert "".join(x[0] for x in found) == text
        for match in found:
            f = self.named(match)
            gaps = self.x[np.isnan(f())]
            if match["gap"] or gaps.size and "from" in text:
                assert (gaps[0], gaps.size - 1) == (
                    approx(float(match["gap"])),
                    int(match["gaps"] or 0),
                )
            yield match, f, f()[~np.isnan(f())]

    def likewise(self, match, named, alike):
        values = (self.curve(**x)() for x in self.curves())
        assert sum(alike(y[~np.isnan(y)]) for y in values) == named + int(match["others"] or 0)

    def steady(self, m):
        sign, sizes = 1 if m["way"] == "rises" else -1, []
        for item, f, y in self.items(rf"from (?P<a>{N}) to (?P<b>{N})", m["list"]):
            assert turns(y) == [sign] and reads(item["a"], y[0]) and reads(item["b"], y[-1])
            assert sign * (float(item["b"]) - float(item["a"])) > 0
            if m["least"]:
                sizes.append((y[-1] / y[0]) ** sign if m["factor"] else 100 * abs(y[-1] / y[0] - 1))
            else:
                sizes.append(None)
            if m["after"]:
                self.seen.add("settles")
                assert np.ptp(f(self.x[self.x >= float(m["after"])])) <= 0.0101 * np.ptp(y)
        if m["least"]:
            assert reads(m["least"], min(sizes), digits=2)
            assert reads(m["most"] or m["least"], max(sizes), digits=2)
        self.likewise(m, len(sizes), lambda y: turns(y) == [sign])

    def level(self, m):
        found = list(self.items(rf"(?P<a>{N})", m["list"]))
        assert all(reads(item["a"], value) for item, _, y in found for value in y)
        self.likewise(m, len(found), lambda y: y.size and not turns(y))

    def undefined(self, m):
        self.likewise(
            m,
            max(len(re.findall(r"(?:^|,| and) (?:for|in|when)", m["list"])), 1),
            lambda y: not y.size,
        )

    def extreme(self, f, sign, value, at):
        """No point of the study goes further, and a dense search nearby finds the same."""
        at = float(at)
        assert sign * float(value) >= np.nanmax(sign * f()) - (
            0 if "inf" in value else unit_of(value)
        )
        if self.whole or at in (self.x[0], self.x[-1]) or "inf" in value:
            assert at in self.x and reads(value, f([at])[0])
            return
        near = np.clip(at + max(abs(at), 1e-6) * np.linspace(-0.02, 0.02, 41), *self.x[[0, -1]])
        y = sign * f(near)
        assert near[np.argmax(y)] == approx(at, rel=0.009, abs=1e-7)
        assert float(value) == approx(
            sign * y.max(), abs=unit_of(value) + 2 * abs(np.diff(y, 2)).max()
        )

    def turn(self, m):
        sign = 1 if "maximum" in m["list"] else -1
        pattern = rf"a \w+ of (?P<y>{N}) at \S+ = (?P<x>{N})(?: and then \w+ to (?P<b>{N}))?"
        found = list(self.items(pattern, m["list"]))
        assert m["way"] == ("rises" if sign > 0 else "falls")
        for item, f, y in found:
            self.extreme(f, sign, item["y"], item["x"])
            assert turns(y) == [sign, -sign]
            assert not m["a"] or reads(m["a"], y[0]) and reads(item["b"], y[-1])
        self.likewise(m, len(found), lambda y: turns(y) == [sign, -sign])

    def waves(self, m):
        pattern = rf"a minimum of (?P<y>{N}) at \S+ = (?P<x>{N}) and "
        pattern += rf"a maximum of (?P<v>{N}) at \S+ = (?P<u>{N})"
        found = list(self.items(pattern, m["list"]))
        for item, f, _ in found:
            self.extreme(f, -1, item["y"], item["x"])
            self.extreme(f, 1, item["v"], item["u"])
        self.likewise(m, len(found), lambda y: len(turns(y)) > 2)

    def effects(self, m):
        grid = {k: np.unique(np.array(x, float)) for k, x in self.study.curves.items()}
        second = [{self.study.surface: x} for x in grid.get(self.study.surface, [])] or [{}]
        for key, sign in (("up", 1), ("down", -1), ("idle", 0)):
            for name in re.findall(r"(?!and\b|or\b)\b\w+", m.groupdict().get(key) or ""):
                found = set()
                for curve, more in product(self.curves(), second):
                    f = self.curve(**curve)
                    y = [f(**more | {name: x}) for x in grid[name]] if name in grid else f(**more)
                    found |= set(steps(np.array(y)).ravel())
                assert sign in found and found <= {sign, sign if "every" in m[0] else 0}

    def changes(self, f, places, more, x=None):
        """The places are those at which the sign changes. Gives the sign on each stretch."""
        y = f(x := self.x if x is None else x)
        x, y = x[abs(y) > 1e-12], np.sign(y[abs(y) > 1e-12])
        found = np.flatnonzero(np.diff(y))
        assert len(found) > len(places) if more else len(found) == len(places)
        for i, at in zip(found, map(float, places), strict=False):
            if self.whole:
                assert at == x[i + 1]
            else:
                margin = max(0.0076 * abs(at), 1e-7)
                assert x[i] - margin <= at <= x[i + 1] + margin
                assert len(set(np.sign(f(np.linspace(at - margin, at + margin, 9))))) > 1
        return [y[0], *y[found + 1]]

    def zeros(self, m):
        pattern = rf"at \S+ = (?P<x>{N}(?:(?:,| and) {N})*)(?P<more> and further on)?"
        for item, f, _ in self.items(pattern, m["list"]):
            signs = self.changes(f, re.findall(N, item["x"]), item["more"])
            assert signs == {"turns positive": [-1, 1], "turns negative": [1, -1]}.get(
                m["way"], signs
            )

    def gap(self, m):
        own, rival = self.named(m, m["own"]), self.named(m, m["rival"])

        def f(x=self.x, **more):
            a, b = own(x, **more), rival(x, **more)
            with np.errstate(invalid="ignore"):
                return np.where(np.isclose(a, b, 1e-12, 0) & np.isfinite(a), 0, a - b)

        return f

    def same(self, m):
        y = self.gap(m)()
        assert not np.nan_to_num(y).any() and np.isnan(y).all() == ("not comparable" in m[0])

    def ahead(self, m):
        y = self.gap(m)() * (1 if m["way"] == "higher" else -1)
        assert np.isnan(y).any() == ("defined" in m[0])
        y = y[~np.isnan(y)]
        assert (y >= 0).all() and (y > 0).all() == ("every" in m[0])
        assert reads(m["least"], y[y > 0].min(), 0.6) and reads(
            m["most"] or m["least"], y.max(), 0.6
        )

    def overtakes(self, m):
        ends = re.findall(rf"to (?:\S+ = )?({N})", m["list"])
        starts = re.findall(rf"from (?:there|\S+ = ({N}))", m["list"])
        places = [start or end for start, end in zip(starts, ends, strict=False)]
        # Who leads must be true between the points shown as well.
        x = self.x if self.whole else np.linspace(self.x[0], self.x[-1], 1001)
        signs = self.changes(self.gap(m), places, "again" in m[0], x)
        words = [m["way"], *re.findall("higher|lower", m["list"])]
        assert words == ["higher" if x > 0 else "lower" for x in signs[: len(words)]]

    def sheet(self, f):
        name = self.study.surface
        return np.array([f(**{name: float(x)}) for x in self.study.curves[name]])

    def surface(self, m):
        f = self.named(m)
        z = self.sheet(f)
        assert reads(m["low"], np.nanmin(z)) and reads(m["high"] or m["low"], np.nanmax(z))
        for y, along, across in re.findall(rf"({N}) at \(.*?\) = \(({N}), ({N})\)", m[0]):
            assert reads(y, f([float(along)], **{self.study.surface: float(across)})[0])
        assert np.isnan(z).sum() == int(m["gaps"] or 0)
        assert not m["above"] or (int(m["above"]), int(m["all"])) == ((z > 0).sum(), z.size)

    def region(self, m):
        z = self.sheet(self.gap(m)) * (1 if m["way"] == "higher" else -1)
        counts = int({"all": m["all"], "any": 0}.get(m["n"], m["n"])), int(m["rest"] or 0)
        assert (*counts, int(m["all"])) == ((z > 0).sum(), (z < 0).sum(), z.size)

    @property
    def whole(self):
        return self.study.over[0] in self.model.sizes or self.model.years and "t" in self.study.over

    OTHERS = r"(?:, and likewise in (?P<others>\d+) other cases?)?"
    WHOSE = (
        rf"(?:(?:When (?P<varied>\S+) varies)? ?(?:[Ff]or (?P<settings>{SETTINGS}))?, it|It) is "
    )
    DEFINED = r"(?: \(where the difference is defined\))?"
    NAMES = r"\w+(?:(?:,| and| or) (?!falls)\w+)*"
    AMOUNT = rf"(?:between )?(?P<least>{N})%?(?: and (?P<most>{N})%?)?"
    CHANGE = rf"(?:by (?P<factor>a factor of )?{AMOUNT}, )?"
    SETTLED = rf"(?:, with little change after t = (?P<after>{N}))?"
    FIRST = rf"(?:from (?P<a>{N}) to|and then \w+, with)"
    WHERE = "(?:At every point shown|Where the curves differ|Wherever it changes)"
    WAYS = rf"(?:rises with (?P<up>{NAMES}))?(?: and )?(?:falls with (?P<down>{NAMES}))?"
    BOTH = r"in the (?P<own>[\w ]+?) and (?P<rival>[\w ]+?) models"
    SHOWN = "(?: at every point shown)?"
    BY = rf"at every point shown(?: where they differ)?, by (?P<least>{N})(?: to (?P<most>{N}))?"
    COUNTS = r"at (?P<n>\w+) of the (?P<all>\d+) points(?: and lower at (?P<rest>\d+))?"
    PLACE = r"at \(.*?\) = \(.*?\)"
    RANGE = rf"(?:ranges from|is level at) (?P<low>{N})(?: {PLACE} to (?P<high>{N}) {PLACE})?"
    SIGNS = r"(?:, and is positive at (?P<above>\d+) of the (?P<all>\d+) points)?"
    HOLES = r"(?: \(it is undefined at (?P<gaps>\d+) of the points\))?"
    GRAMMAR = (
        (
            rf"It (?P<way>rises|falls) {CHANGE}(?P<list>from (?:(?!mum).)*?){OTHERS}{SETTLED}",
            steady,
        ),
        (rf"It (?:first )?(?P<way>rises|falls) {FIRST} (?P<list>.*?){OTHERS}", turn),
        (rf"It rises and falls in turn, with (?P<list>.*?){OTHERS}", waves),
        (rf"{WHERE}, it {WAYS}", effects),
        (rf"It does not change with (?P<idle>{NAMES})", effects),
        (r"It (?P<way>turns \w+|changes sign) (?P<list>.*)", zeros),
        (rf"{WHOSE}(?:the same|not comparable) {BOTH}{SHOWN}{DEFINED}", same),
        (rf"{WHOSE}(?P<way>\w+) {RIVALS} {BY}{DEFINED}", ahead),
        (rf"{WHOSE}(?P<way>\w+) {RIVALS} (?P<list>up to .*)", overtakes),
        (rf"It is (?:neither higher nor )?(?P<way>\w+) {RIVALS} {COUNTS}{LABEL}", region),
        (rf"It is undefined(?P<list>.*?){OTHERS}", undefined),
        (rf"It {RANGE}{LABEL}{SIGNS}{HOLES}", surface),
        (rf"It (?:stays at|stays near|is) (?P<list>.*?){OTHERS}", level),
    )


def generated(model, study):
    """The truth, from calls of the generated functions."""
    models = {k.replace("_", " "): x for k, x in {model.name: model, **study.against}.items()}
    varied = {*study.over, *study.curves, *study.set}
    modules = {k: functions_over(derive.solve(x), study.of, varied) for k, x in models.items()}

    def value(label, function, key, values):
        own = {*models[label].names, *models[label].sizes, find_function(model, function).variable}
        found = getattr(modules[label], function)(
            **keywords({k: values[k] for k in own & {*values}})
        )
        return found[python_name(key)] if key else found

    return value


QUICK = "age_replacement", "cold_standby", "equipment", "k_out_of_n", "warm_standby"
NAMES = [
    pytest.param(file.stem, marks=() if file.stem in QUICK else pytest.mark.slow)
    for file in sorted(MODELS.glob("*.yaml"))
]


@pytest.mark.parametrize("name", NAMES)
def test_the_sentences_on_the_examples_are_true(name):
    model = paper(name).model
    for study in model.studies:
        assert Reader(model, study, generated(model, study)).check(
            said(model, run(paper(name), study))
        )


SHAPES = [
    "{a}*x + {b}*p",
    "{a} + 0*x + {b}*p",
    "{a}*(x - {c})^2 + {b}*p",
    "{a}*(x - 1.1)*(x - {c})*(x - 3.7)*(x - 4.3 - p/9)*(x - 0.3)*(x - 2.45) + {b}/1000",
    "1 - x*p/10^7",
    "{c}*exp({a}*x*p)",
    "{a}/(x + p) + {b}*x",
    "{c}*x*exp(-x/p) + {b}/10",
    "mtsf*p/10 + {a}*x",  # infinite at x = 0
    "mtsf*x*x + {a}*p",  # undefined at x = 0
    "mtsf*(x - x^2)*{a}",
]


def random_study(draw, folder):
    """Two models with a measure of a known formula, and a study of it."""
    formulas = {}
    for name in ("own", "rival"):
        numbers = {k: f"({draw.choice([-1, 1]) * draw.randint(2, 30) / 10.7:.3f})" for k in "ab"}
        formula = draw.choice(SHAPES).format(**numbers, c=draw.randint(50, 400) / 101)
        formulas[name] = formulas["own"] if formulas and draw.random() < 0.1 else formula
    along = draw.choice(["0..5 by 0.25", "0.5..4.5 by 0.1", "[4, 0, 1.5, 3]", "[2]"])
    across = draw.choice(["[1, 2]", "[3, 1, 2]", "1..6 by 1"])
    over = draw.choice(
        [f"{{x: {along}}}", *[f"{{x: {along}}}, curves: {{p: {across}}}"] * 2]
        + [f"{{x: 0..4 by 0.5, p: {across}}}", '{"x, p": 0.5..4 by 0.25}']
    )
    against = ", against: rival.yaml" * (draw.random() < 0.4)
    start = "parameters: {x: 1.5, p: 2}\nstates: {U: up, F: failed}\ntransitions: [U -> F: x]\n"
    for name, formula in formulas.items():
        study = f"studies: {{s: {{of: f, over: {over}{against}}}}}" * (name == "own")
        written(
            folder, f"{name}.yaml", f"{start}measures:\n  f: {formula} + 0*availability\n{study}"
        )

    def value(label, _function, _key, values):
        values = {"x": np.float64(1.5), "p": 2.0, "exp": np.exp} | values
        return eval(formulas[label].replace("^", "**"), values | {"mtsf": 1 / values["x"]})

    return derive.load(folder / "own.yaml"), value


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seeds", [range(70), pytest.param(range(70, 700), marks=pytest.mark.slow)])
def test_the_sentences_on_random_studies_are_true(seeds, tmp_path):
    seen = set()
    for seed in seeds:
        model, value = random_study(random.Random(seed), tmp_path)
        text = said(model, run(derive.solve(model), model.studies[0]))
        print(seed, text)
        seen |= Reader(model, model.studies[0], value).check(text)
    assert seen >= {check.__name__ for _, check in Reader.GRAMMAR} - {"undefined", "same"}


@pytest.mark.parametrize(
    ("formula", "over", "words"),
    [
        # The availability is 0.9.
        ("(x - 1.234)^2*availability", "0..3 by 0.5", "a minimum of 0 at x = 1.23 and"),
        ("availability/(x - 1.234)^2", "0..3 by 0.5", "a maximum of 16.44 at x = 1 and"),
        ("availability*(x - 0.9995)", "0.999..1 by 0.0002", "turns positive at x = 0.9995."),
        ("availability*x", [-1, 0.7], "turns positive at x = 0."),
        ("availability + x/10^9", [1, 2], "from 0.900000001 to 0.900000002."),
        ("availability*(x + 0.1 - x)", "1..9 by 1", "f stays at 0.09."),
    ],
)
def test_awkward_curves(formula, over, words):
    solution = unit({"f": formula}, {"s": {"of": "f", "over": {"x": over}}}, x=2)
    assert words in said(solution.model, run(solution, solution.model.studies[0]))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("study", "rules"),
    [
        ("of: availability_at, over: {t: 0..20 by 1}", {"steady", "settles"}),
        ("of: state_probabilities_at, over: {t: 0..4 by 1}", {"steady"}),
        ("of: [mtsf, availability], over: {n: 1..4}, against: rival.yaml", {"overtakes"}),
        ("of: mtsf, over: {n: 1..3, a: [0, 1, 2]}, against: rival.yaml", {"surface", "region"}),
        ("of: mtsf, over: {b: [1, 2]}, set: {a: 0}, against: rival.yaml", {"level", "same"}),
        ("of: f, over: {b: [1, 2]}, set: {a: 0}", {"undefined"}),
    ],
)
def test_the_sentences_on_times_sizes_and_infinities_are_true(tmp_path, study, rules):
    model = "parameters: {a: 1, b: 2}\ncomponents: {u: {count: n, fails: a, repair: b}}\n"
    written(tmp_path, "rival.yaml", model.replace("n,", "2,"))
    own = f"sizes: {{n: 2}}\n{model}measures: {{f: a*mtsf}}\nstudies: {{s: {{{study}}}}}"
    model = derive.load(written(tmp_path, "own.yaml", own))
    (study,) = model.studies
    text = said(model, run(derive.solve(model), study))
    assert Reader(model, study, generated(model, study)).check(text) >= rules


@pytest.mark.parametrize("name", NAMES)
def test_the_conclusion_is_true_by_finite_differences(name, tmp_path):
    solution = paper(name)
    model = solution.model
    templates = Templates(written(tmp_path, "contents.txt.j2", "conclusion").parent)
    blocks = document(solution, templates=templates).blocks
    assert [x.title for x in blocks if isinstance(x, Section)] == ["Conclusion"] * (not model.years)
    opening, *texts = [plain(x) for x in blocks if isinstance(x, Paragraph)] or [""]
    results = [f for f in functions(model).values() if f.form == "long_run" and not f.keyed]
    names = notation(model)
    for text in texts:
        shown = re.search(r"most to (?:the )?(?:availability (?=avail))?(.*?) (?:is|are) ", text)[1]
        known = {plain(function_look(names, f)): f for f in results}
        known |= {f.kind.symbol: f for f in results if shown not in known}
        result = getattr(solution.functions_for([known[shown].name]), known[shown].name)
        changes = {}
        for p in model.parameters:
            with suppress(ValueError):  # a whole number
                ends = (result(**keywords({p.name: float(p.value) * x})) for x in (1.001, 0.999))
                changes[p.name] = (next(ends) - next(ends)) / 0.002 / abs(result())
        for p in (p for p in model.parameters if p.about):
            text = text.replace(f" ({p.about})", "")
        first = re.findall(r"(?!and\b)\b\w+", re.search(r" (?:is|are) (.*?):", text)[1])
        size = re.search(rf"by ({N})%", text)[1]
        for some, way in re.findall(r"(?:1%|one)(?: in (.*?))? (raises|lowers)", text):
            for x in re.findall(r"(?!or\b)\b\w+", some) or first:
                assert reads(size, changes[x] * (1 if way == "raises" else -1), 0.52, 2)
        following = re.findall(rf"(\w+) with \+?({N})%", text)
        assert all(reads(percent, changes[x], 0.52, 2) for x, percent in following)
        named = [*first, *(x for x, _ in following)]
        largest = sorted(map(abs, changes.values()), reverse=True)
        assert [abs(changes[x]) for x in named] == approx(largest[: len(named)], rel=1e-3)
        assert {*re.findall(r"(?!and\b)\b\w+", opening.partition("most on")[2])} <= {*first}


def test_the_conclusion_takes_the_rankings_that_the_report_has(monkeypatch):
    calls = []
    monkeypatch.setattr(sensitivities, "rankings", lambda *x: calls.append(x) or rankings(*x))
    titles = [x.title for x in document(unit({})).blocks if isinstance(x, Section)]
    assert titles[-1] == "Conclusion" and "Sensitivity" in titles and len(calls) == 1


@pytest.mark.filterwarnings("error:invalid value")
def test_a_pole_between_two_points_is_no_top_and_brings_no_warning():
    fields = {
        "parameters": {"c": 0.9},
        "states": {"U": "up", "F": "failed"},
        "transitions": [{"U -> F": 1}],
        "measures": {"odd": "1/(availability + c - 0.5)"},
        "studies": {"by_c": {"of": "odd", "over": {"c": "0..1 by 0.2"}}},
    }
    text = files(derive.solve(derive.load(fields)), Templates())["report.tex"]
    assert "a maximum of $10$ at $c = 0.6$" in " ".join(text.split())
