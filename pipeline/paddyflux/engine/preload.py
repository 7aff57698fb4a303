"""What the fork server imports, so that no local worker has to."""

import gc
import os
import signal

# The server blocks SIGTERM, but a worker must answer to `kill`.
os.register_at_fork(
    after_in_child=lambda: signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
)
gc.disable()

import distributed  # noqa: E402, F401
from numba.core.registry import cpu_target  # noqa: E402

from paddyflux.engine import fitting, tasks  # noqa: E402, F401

# numba does this before it loads its first kernel, even from the cache.
cpu_target.target_context.refresh()

# Objects that the collector never visits stay shared between the workers.
gc.freeze()
gc.enable()
