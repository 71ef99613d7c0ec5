"""Tells netsim's sharing of work from what the machine's cores can give."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from timing import once


def after_idling(circuit, turns):
    """Median seconds for a sweep: on two threads, at the two cores' limit, and on one thread.

    A sweep on one thread precedes each use of two. For the limit, each core sweeps half of the points on its own, at
    the same time, and their speeds are added.
    """
    halves = np.array_split(circuit.sweep().f, 2)

    def seconds(threads, f=None):
        return once(lambda: circuit.sweep(f, threads=threads))[0]

    def limit(pool):
        theirs = pool.submit(seconds, 1, halves[0])
        return 2 / (1 / seconds(1, halves[1]) + 1 / theirs.result())

    with ThreadPoolExecutor(1) as pool:
        times = np.array([[seconds(1), seconds(2), seconds(1), limit(pool)] for _ in range(turns)])
    return tuple(float(np.median(columns)) for columns in (times[:, 1], times[:, 3], times[:, ::2]))
