"""Stop on Ctrl-C, on a queueing system's SIGTERM or on a hang-up: tidily, and with no traceback."""

import logging
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]
# A repeated signal must not cut short the cancelling of queued jobs, unless that hangs.
_GRACE_SECONDS = 10


class _Stop(BaseException):
    """Not a KeyboardInterrupt, which libraries on the way up catch and report themselves."""


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Unwind the command on a signal, and exit with the shell's status for it, 128 + its number."""
    received: list[tuple[int, float]] = []

    def stop(number: int, _frame: object) -> None:
        if not received or time.monotonic() - received[-1][1] > _GRACE_SECONDS:
            received.append((number, time.monotonic()))
            logging.disable()
            raise _Stop

    on_main = threading.current_thread() is threading.main_thread()
    wanted = [number for number in _SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, stop) for number in wanted if on_main}
    try:
        yield
    except BaseException:
        # An import or a library may have turned the stop into an error of its own.
        if not received:
            raise
        with suppress(OSError):
            print("Stopped. `run` and `compare` go on from here with --resume.", file=sys.stderr)
        sys.exit(128 + received[0][0])
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_IGN if received else handler)
