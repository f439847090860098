"""Small models in which clocks overlap. Each has a parameter to choose, and a gain to maximise."""

from __future__ import annotations

from typing import Any, NamedTuple

import derive
from derive.model.graph import Model


class Example(NamedTuple):
    entries: dict[str, Any]
    choice: tuple[str, float, float]  # a parameter, and the range in which `gain` has a maximum
    result: str = "availability"

    def model(self) -> Model:
        model = derive.load(self.entries)
        assert isinstance(model, Model)
        return model


def _graph(up: str, failed: str, moves: dict[str, Any], down: str = "") -> dict[str, Any]:
    named = {"up": up, "down": down, "failed": failed}
    return {
        "states": {name: status for status, names in named.items() for name in names.split()},
        "transitions": [{move: cause} for move, cause in moves.items()],
    }


EXAMPLES = {
    # A spare takes over from a unit that wears, and the repair is not exponential either.
    "general standby": Example(
        {
            "parameters": {"wear": 2, "span": 10, "stages": "1.5", "speed": "0.5"},
            "clocks": {
                "life": "weibull(shape=wear, scale=span)",
                "mend": "gamma(shape=stages, rate=speed)",
            },
            **_graph(
                "spare alone",
                "none",
                {
                    "spare -> alone": "life",
                    "alone -> spare": "mend",
                    "alone -> none": "life",
                    "none -> alone": "mend",
                },
            ),
            "measures": {"gain": "100*availability - 4*speed"},
        },
        ("speed", 0.1, 5),
    ),
    # A unit that is not mended within a limit is exchanged.
    "maximum repair time": Example(
        {
            "parameters": {"fault": "0.1", "limit": 3, "span": 2, "supply": 2},
            "clocks": {"mend": "weibull(shape=2, scale=span)", "give_up": "deterministic(limit)"},
            **_graph(
                "whole mending exchanging",
                "mending_out exchanging_out",
                {
                    "whole -> mending": "fault",
                    "mending -> whole": "mend",
                    "mending -> exchanging": "give_up",
                    "mending -> mending_out": "fault",
                    "exchanging -> whole": "supply",
                    "exchanging -> exchanging_out": "fault",
                    "mending_out -> mending": {"by": "mend", "restart": ["give_up"]},
                    "mending_out -> exchanging_out": "give_up",
                    "exchanging_out -> mending": "supply",
                },
            ),
            "measures": {"gain": "100*availability - 10*frequency(give_up) - 3/span"},
        },
        ("span", 0.2, 8),
    ),
    # Two workshops are busy at once only after the system has failed.
    "two facilities": Example(
        {
            "parameters": {"major": "0.1", "minor": "0.2", "speed": 3},
            "clocks": {
                "slow": "weibull(shape=2, scale=2)",
                "quick": "gamma(shape=1.5, rate=speed)",
            },
            **_graph(
                "sound impaired",
                "broken mixed twice",
                {
                    "sound -> impaired": "minor",
                    "sound -> broken": "major",
                    "impaired -> sound": "quick",
                    "impaired -> mixed": "major",
                    "impaired -> twice": "minor",
                    "broken -> sound": "slow",
                    "mixed -> impaired": "slow",
                    "mixed -> broken": "quick",
                    "twice -> impaired": "quick",
                },
            ),
            "measures": {"gain": "100*availability - speed/2"},
        },
        ("speed", 0.5, 20),
        "mtsf",
    ),
    # The repairer is called away, and later goes on from where the work stopped.
    "resumed repair": Example(
        {
            "parameters": {"fault": "0.1", "call": "0.5", "back": 1, "work": 2},
            "clocks": {"mend": "deterministic(work)"},
            "always_resume": ["mend"],
            **_graph(
                "running",
                "mending waiting",
                {
                    "running -> mending": "fault",
                    "mending -> running": "mend",
                    "mending -> waiting": "call",
                    "waiting -> mending": "back",
                },
            ),
            "measures": {"gain": "100*availability - 10/work"},
        },
        ("work", 0.1, 5),
    ),
    # Only an inspection shows that a unit has worn out.
    "hidden failure": Example(
        {
            "parameters": {"interval": 20, "span": 100},
            "clocks": {
                "life": "weibull(shape=2, scale=span)",
                "look": "deterministic(interval)",
                "mend": "uniform(low=2, high=8)",
            },
            **_graph(
                "sound",
                "unnoticed mending",
                {
                    "sound -> sound": "look",
                    "sound -> unnoticed": "life",
                    "unnoticed -> mending": "look",
                    "mending -> sound": "mend",
                },
            ),
            "measures": {"looks": "frequency(look)", "gain": "100*availability - 50*looks"},
        },
        ("interval", 2, 100),
    ),
    # Each of two repairers takes a unit, at whatever time it fails.
    "two repairers": Example(
        {
            "parameters": {"fault": "0.05", "span": 10},
            "clocks": {
                "ann": "weibull(shape=2, scale=span)",
                "bob": "weibull(shape=2, scale=span)",
            },
            **_graph(
                "free with_ann with_bob",
                "with_both",
                {
                    "free -> with_ann": "fault",
                    "with_ann, with_bob -> with_both": "fault",
                    "with_ann -> free": "ann",
                    "with_bob -> free": "bob",
                    "with_both -> with_bob": "ann",
                    "with_both -> with_ann": "bob",
                },
            ),
            "measures": {"gain": "100*availability - 30/span"},
        },
        ("span", 1, 30),
    ),
    # Software decays and then crashes, unless a timer restarts it first.
    "rejuvenation": Example(
        {
            "parameters": {"interval": 150},
            "clocks": {
                "decay": "erlang(shape=2, rate=0.02)",
                "crash": "erlang(shape=2, rate=0.01)",
                "timer": "deterministic(interval)",
                "notice": "uniform(low=0, high=5)",
                "reboot": "uniform(low=0, high=5)",
                "mend": "uniform(low=0, high=25)",
            },
            **_graph(
                "fresh decayed",
                "crashed overdue mending",
                {
                    "fresh -> decayed": "decay",
                    "decayed -> crashed": "crash",
                    "fresh, decayed -> rebooting": "timer",
                    "crashed -> overdue": "timer",
                    "crashed, overdue -> mending": "notice",
                    "mending -> fresh": "mend",
                    "rebooting -> fresh": "reboot",
                },
                down="rebooting",
            ),
            "measures": {"gain": "100*availability"},
        },
        ("interval", 30, 1000),
    ),
}
