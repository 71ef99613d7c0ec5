"""Cuts work into short jobs, and shares them among threads.

The compiled kernel and NumPy release Python's global lock, so the threads do run side by side. The calling thread
takes jobs too, so that it sees Ctrl-C between two of them.
"""

import functools
import math
import os
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import copy_context
from typing import Any, TypeVar

from netsim.arrays import Progress

_Job = TypeVar("_Job")
# The size of the pool, which caps what a user can ask for. The pool starts a thread only when one is needed.
_MOST_THREADS = 256


def thread_count(asked: int | None) -> int:
    """Return how many threads to use: as many as were asked for, or else one for each processor that may be used."""
    if asked:
        return min(asked, _MOST_THREADS)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@functools.cache
def _thread_pool(process_id: int) -> Any:
    """Return this process's pool of threads. The id is only the cache's key, since threads do not survive a fork."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(_MOST_THREADS, thread_name_prefix="netsim")


def run_jobs(
    work: Callable[[_Job], None], jobs: Sequence[_Job], threads: int | None, progress: Progress | None
) -> None:
    """Call `work` on each job, in several threads, and return when all are done. An error in any is raised here."""
    waiting = deque(jobs)

    def take_jobs(report: Progress | None) -> None:
        """Do jobs until none is left. After an error, drop the rest, so that the other threads stop too."""
        try:
            while waiting:
                try:
                    job = waiting.popleft()
                except IndexError:  # another thread took the last one
                    return
                work(job)
                if report:
                    report(1 - len(waiting) / len(jobs))
        finally:
            waiting.clear()

    workers = []
    # Starting a worker fails if Python is shutting down or the system has no more threads. The others then do its jobs.
    with suppress(RuntimeError):
        worker_count = min(thread_count(threads), len(jobs)) - 1  # the calling thread is one of the threads
        for _ in range(worker_count):
            # A worker runs in a copy of the caller's context variables. Only the caller reports progress.
            workers.append(_thread_pool(os.getpid()).submit(copy_context().run, take_jobs, report=None))
    take_jobs(progress)
    for worker in workers:
        worker.result()


def split_into_slices(count: int, size: int) -> list[slice]:
    """Cut range(count) into consecutive slices of this size, one for each job. The last may reach beyond `count`."""
    return [slice(start, start + size) for start in range(0, count, size)]


def interleaved_slices(count: int, size: int) -> list[slice]:
    """Deal range(count) out, like cards, to the fewest slices that have at most `size` members each.

    For example, a count of 7 and a size of 3 give 0 3 6, 1 4 and 2 5. Each job of a sweep then has points from all over
    the band. The solver chooses its LU pivots near a job's middle frequency, so one choice serves all the jobs.
    """
    slice_count = math.ceil(count / size)
    return [slice(first, None, slice_count) for first in range(slice_count)]


def shrinking_slices(count: int, unit: int, least: int, most: int, threads: int | None) -> list[slice]:
    """Cut range(count) into slices that get shorter towards the end, so that threads of unequal speed finish together.

    Each takes half of one thread's share of what is left. Its size is held between `least` and `most`, and then
    rounded up to a multiple of `unit`. The last may reach beyond `count`.
    """
    # A lone thread has no other to wait for, so it takes all that is left.
    shares = 2 * thread_count(threads) if threads != 1 else 1
    slices = []
    start = 0
    while start < count:
        share = (count - start) // shares
        size = min(max(share, least), most)
        stop = start + max(1, math.ceil(size / unit)) * unit
        slices.append(slice(start, stop))
        start = stop
    return slices
