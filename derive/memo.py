"""Results that are worked out once, and that a second process can work out ahead of their use.

The second process only ever saves time. Whatever it does not deliver, the first works out itself,
so errors and warnings arise just as they would without it.
"""

from __future__ import annotations

import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

T = TypeVar("T")
_CORE_TO_SPARE = ContextVar("core to spare", default=False)
_ROOM = 2**20  # bytes that may wait in the pipe


@contextmanager
def core_to_spare(is_so: bool) -> Iterator[None]:
    """Let `Memo.ahead` use a second process. That is a fork, which is safe only on Linux."""
    before = _CORE_TO_SPARE.set(is_so and sys.platform == "linux")
    try:
        yield
    finally:
        _CORE_TO_SPARE.reset(before)


class Memo:
    """Results by their keys. A result must depend on nothing but its key."""

    def __init__(self, dumps: Callable[[Any], bytes] = pickle.dumps) -> None:
        self._dumps = dumps
        self._known: dict[Hashable, Any] = {}
        self._coming: set[Hashable] = set()  # what the second process is working on
        self._inbox: Connection | None = None
        self._outbox: Connection | None = None

    def get(self, key: Hashable, work: Callable[[], T]) -> T:
        """The result of the key. `work` is called only if neither process has come to it."""
        with suppress(EOFError, OSError):  # the second process has ended
            while self._inbox and key not in self._known:
                if key not in self._coming and not self._inbox.poll():
                    break
                self._receive(*self._inbox.recv())
        if key not in self._known:
            self._known[key] = self._sent(key, work, self._outbox) if self._outbox else work()
        found: T = self._known[key]
        return found

    @contextmanager
    def ahead(self, jobs: Iterable[Callable[[], object]]) -> Iterator[None]:
        """Meanwhile a second process does the jobs, for the sake of the results that they `get`."""
        process = None
        if _CORE_TO_SPARE.get():
            with suppress(OSError):  # the machine may allow no further process
                process = self._start(jobs)
        try:
            yield
        finally:
            self._inbox, self._coming = None, set()
            if process:
                with suppress(OSError):
                    os.kill(process, signal.SIGKILL)
                    os.waitpid(process, 0)

    def _start(self, jobs: Iterable[Callable[[], object]]) -> int:
        assert sys.platform == "linux"
        import fcntl
        from multiprocessing import Pipe

        inbox, outbox = Pipe(duplex=False)
        fcntl.fcntl(outbox, fcntl.F_SETPIPE_SZ, _ROOM)
        parent = os.getpid()
        with warnings.catch_warnings():
            # Python warns of forking beside a thread, but ours only prints the progress.
            warnings.simplefilter("ignore", DeprecationWarning)
            process = os.fork()
        if process:
            outbox.close()
            self._inbox = inbox
            return process
        try:
            os.nice(3)  # where cores are short, the first process goes first
            # If the first process is killed, this one must not work on.
            signal.signal(signal.SIGALRM, lambda *_: os.getppid() == parent or os._exit(0))
            signal.setitimer(signal.ITIMER_REAL, 0.1, 0.1)
            inbox.close()
            self._outbox = outbox
            warnings.simplefilter("error", RuntimeWarning)
            for job in jobs:
                with suppress(Exception):
                    job()
        finally:
            os._exit(0)

    def _sent(self, key: Hashable, work: Callable[[], T], outbox: Connection) -> T:
        """Do the work in the second process, and say when it starts and what comes of it."""
        outbox.send((key, False, None))
        result = None
        try:
            found = work()
            with suppress(Exception):
                result = self._dumps(found)
            return found
        finally:
            outbox.send((key, True, result))

    def _receive(self, key: Hashable, ended: bool, result: bytes | None) -> None:
        (self._coming.discard if ended else self._coming.add)(key)
        if result and key not in self._known:
            self._known[key] = pickle.loads(result)
