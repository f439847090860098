import os
import subprocess
import sys
import time
import warnings
from contextlib import contextmanager

import pytest

from derive.memo import Memo, core_to_spare

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a second process")


@contextmanager
def begun(work):
    """A memo whose second process has started on the key "k"."""
    memo, (started, start) = Memo(), os.pipe()

    def announced():
        os.write(start, b".")
        return work()

    with core_to_spare(True), memo.ahead([lambda: memo.get("k", announced)]):
        os.read(started, 1)
        yield memo
    os.close(started)
    os.close(start)


def test_a_result_that_is_under_way_is_waited_for():
    with begun(lambda: time.sleep(0.2) or os.getpid()) as memo:
        assert memo.get("k", os.getpid) != os.getpid()
        assert memo.get("another", os.getpid) == os.getpid()


@pytest.mark.parametrize(
    "work",
    [
        lambda: 1 / 0,
        lambda: warnings.warn("doubtful", RuntimeWarning, stacklevel=1),
        lambda: lambda: "a function cannot be sent",
        lambda: os._exit(1),
    ],
)
def test_what_the_second_process_fails_at_is_done_by_the_first(work):
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        with begun(work) as memo:
            assert memo.get("k", os.getpid) == os.getpid()


def test_the_second_process_ends_with_the_block(tmp_path):
    def endless():
        (tmp_path / "new").write_text(str(os.getpid()))
        (tmp_path / "new").rename(tmp_path / "id")
        time.sleep(600)

    with begun(endless) as memo:
        while not (tmp_path / "id").exists():
            time.sleep(0.01)
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "id").read_text()), 0)
    assert memo.get("k", os.getpid) == os.getpid()


def test_the_second_process_ends_when_the_first_is_killed():
    program = """if True:
        import os, time
        from derive.memo import Memo, core_to_spare
        def endless():
            os.kill(os.getppid(), 9)
            time.sleep(600)
        with core_to_spare(True), Memo().ahead([endless]):
            time.sleep(600)
    """
    # The output stays open for as long as either process lives.
    done = subprocess.run([sys.executable, "-c", program], stdout=subprocess.PIPE, timeout=120)
    assert done.returncode == -9


def test_a_program_that_uses_the_library_is_never_forked(monkeypatch):
    monkeypatch.setattr(os, "fork", lambda: pytest.fail("forked"))
    memo = Memo()
    with memo.ahead([lambda: memo.get("k", list)]):
        assert memo.get("k", list) is memo.get("k", list)
