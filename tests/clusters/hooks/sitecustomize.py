"""Loaded by every Python process that these tests start, to watch it and hold it at a chosen file.

In the folder PADDYFLUX_TEST_CONTROL:
    hold      a pattern; while it is there, no matching file is put in place, or begun by zarr
    held      the ids of the processes that have waited
    refused   addresses beyond loopback that a process wanted; the call is stopped before it is made
"""

import os
import re
import sys
import time
from pathlib import Path

CONTROL = Path(os.environ["PADDYFLUX_TEST_CONTROL"])


def note(name, text):
    with (CONTROL / name).open("a") as file:
        file.write(f"{text}\n")


def must_wait(path):
    try:
        return re.search((CONTROL / "hold").read_text() or "^$", path)
    except FileNotFoundError:
        return False


def wait_at(path):
    if must_wait(path):
        note("held", os.getpid())
        while must_wait(path):
            time.sleep(0.02)


def watch(event, arguments):
    if event == "os.rename":
        wait_at(os.fsdecode(arguments[1]))
    elif event == "open" and str(arguments[0]).endswith(".partial"):
        wait_at(str(arguments[0]))
    elif event in ("socket.bind", "socket.connect", "socket.sendto"):
        address = arguments[1]
        if isinstance(address, tuple) and not re.match(r"127\.|::1$|localhost$", address[0]):
            note("refused", f"{event} {address}")
            raise PermissionError(f"the tests allow loopback only, not {address}")


sys.addaudithook(watch)
if "PADDYFLUX_TEST_UNINSTALLED" in os.environ:
    sys.modules["paddyflux"] = None
