import time
from importlib import import_module

from benchmarks.__main__ import main, names, table
from benchmarks.harness import Row, best_of, isolated, peak_memory


def test_the_table_shows_losses_and_peers_that_were_stopped():
    rows = [
        Row("won", "peer", 0.5, 10),
        Row("lost", "peer", 2, 1),
        Row("cut", "peer", 10, 30, stopped=True),
        Row("alone", "", 105, unit="MB"),
    ]
    assert table(rows).splitlines()[2:] == [
        "| won | 0.5 s | peer | 10 s | 20 |",
        "| lost | 2 s | peer | 1 s | 0.5 |",
        "| cut | 10 s | peer | over 30 s | over 3 |",
        "| alone | 105 MB |  |  |  |",
    ]


def test_every_benchmark_can_be_imported():
    assert all(callable(import_module(f"benchmarks.{name}").measure) for name in names())


def test_an_unknown_benchmark(capsys):
    assert main(["nothing"]) == 2 and "startup" in capsys.readouterr().err


def test_the_best_round_counts():
    readings = iter([0, 8, 10, 14, 20, 26])
    assert best_of(lambda: None, repeat=3, number=2, clock=lambda: next(readings)) == 2


def test_peak_memory_sees_what_is_freed_again():
    assert 10**7 <= peak_memory(lambda: len(bytearray(10**7))) < 1.1 * 10**7


def test_isolated_gives_the_value_or_stops():
    assert isolated(pow, 2, 5).value == 32
    assert isolated(time.sleep, 60, limit=0.05) is None
