"""Runs the Monte Carlo trials of a yield on the workers of a Dask cluster.

The trials come in numbered *batches*. A worker needs only the `YieldRequest`, which holds the netlist and the seed, and
a batch's number. It returns a `Tally` of sums over that batch. The tallies are handed back in order, so their total is
the same as on one machine. Dask is optional, and is imported only when it is used.
"""

import pickle
import threading
from asyncio import CancelledError
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from netsim.circuit.simulation import Simulation
from netsim.design.yields.tally import Tally
from netsim.design.yields.yield_trials import Trials, YieldRequest
from netsim.errors import NetsimError
from netsim.version import __version__

# A scheduler that does not answer within this time is taken to be absent.
_CONNECT_SECONDS = 5
# After so long without a result, the scheduler is asked whether it has any worker. One may still be starting till then.
_NO_WORKER_SECONDS = 30
# So many tasks wait on the cluster for each of its threads, so that none is idle while a result travels.
_TASKS_PER_THREAD = 4
# The cluster is taken to have at least so many threads, since workers may join after the start.
_FEWEST_THREADS = 4
# Each thread of a worker keeps its last request here, with the trials that it prepared for it.
_on_this_thread = threading.local()


def _run_batch(packed: bytes, wanted_version: str, batch: int) -> Tally:
    """Run one batch on a worker. `packed` is the YieldRequest that this program's own client pickled.

    The netlist is read and the trials are prepared only for the first batch of a request that a thread gets.
    """
    if __version__ != wanted_version:
        raise NetsimError(f"a worker has netsim {__version__}, and this is {wanted_version}; install the same one")
    if getattr(_on_this_thread, "packed", None) != packed:
        request: YieldRequest = pickle.loads(packed)
        _on_this_thread.trials = Trials(request, Simulation(request.setup), threads=1)
        _on_this_thread.packed = packed
    trials: Trials = _on_this_thread.trials
    return trials.run(batch)


def _portable_run() -> Callable[..., Any]:
    """Return a wrapper of `_run_batch` that a worker can unpickle even if netsim is not installed there.

    Dask sends a module's function by its name, and a worker that cannot import that dies. A nested function is sent as
    code. It then raises an ordinary ModuleNotFoundError, which can be explained to the user.
    """

    def run(*arguments: object) -> object:
        """Import netsim on the worker, and run the batch."""
        from importlib import import_module

        return import_module("netsim.design.yields.cluster")._run_batch(*arguments)

    return run


def tallies_from_cluster(address: str, request: YieldRequest, batches: int) -> Iterator[Tally]:
    """Connect to the scheduler at this address, and yield the tally of each batch in order.

    Any failure of the cluster becomes a NetsimError that says what to do about it.
    """
    try:
        from distributed import Client
    except ImportError:
        raise NetsimError("a scheduler needs the dask extra; in netsim's folder, run: pip install '.[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise NetsimError(f"no Dask scheduler answers at {address}; start one with `dask scheduler`") from None

    with client:
        try:
            yield from _submit_batches(client, request, batches)
        except NetsimError:
            raise
        except (Exception, CancelledError) as error:  # whatever a worker or the connection raised
            raise NetsimError(_explain_failure(error, client, address)) from None


def _submit_batches(client: Any, request: YieldRequest, batches: int) -> Iterator[Tally]:
    """Submit the batches to a Dask client, a few at a time to save memory, and yield their tallies in order."""
    # Put the request on the cluster as the result of a trivial task, bytes(data), which returns its argument. Dask then
    # sends it only once to each worker, and can make it again if the worker that holds it is lost.
    packed = client.submit(bytes, pickle.dumps(request))
    run = _portable_run()
    running: deque[Any] = deque()
    threads = max(_FEWEST_THREADS, sum(client.nthreads().values()))
    most_running = _TASKS_PER_THREAD * threads
    for batch in range(batches):
        # pure=False stops Dask from taking this for an earlier task with the same arguments.
        running.append(client.submit(run, packed, __version__, batch, pure=False))
        if len(running) > most_running:
            yield _await_tally(client, running.popleft())
    while running:
        yield _await_tally(client, running.popleft())


def _await_tally(client: Any, future: Any) -> Tally:
    """Wait for one batch's tally for as long as it takes, unless the task fails or the scheduler has no worker."""
    while True:
        try:
            return Tally._make(future.result(timeout=_NO_WORKER_SECONDS))
        except TimeoutError:
            if future.status == "error":  # the task itself raised the TimeoutError, so waiting will not help
                raise
            if not client.nthreads():  # this has an entry for each worker
                raise NetsimError("the scheduler has no worker; start one with `dask worker ADDRESS`") from None


def _explain_failure(error: BaseException, client: Any, address: str) -> str:
    """Turn an error from Dask or from a worker into a message that names the likely cause and the remedy."""
    from distributed import KilledWorker

    if isinstance(error, ModuleNotFoundError) and error.name:
        return f"a worker cannot import {error.name}; install netsim, with its dask extra, on every worker"
    if not _scheduler_answers(client):
        return f"the Dask scheduler at {address} was lost during the run; see that it is up, and run again"
    if isinstance(error, KilledWorker):
        return "the workers died, one after another, on the same trials; see their logs, and whether memory ran out"
    return f"the cluster failed: {error!r}; see the logs of the scheduler and the workers"


def _scheduler_answers(client: Any) -> bool:
    """Return whether the scheduler is still there. It is asked, since the client may not have noticed its loss yet."""
    if client.status != "running":
        return False
    try:
        # Any request would do. This asks the scheduler to describe itself, and waits a limited time.
        client.sync(client.scheduler.identity, callback_timeout=_CONNECT_SECONDS)
    except (Exception, CancelledError):  # Dask has many ways to say so
        return False
    return True
