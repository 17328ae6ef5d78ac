"""Time one call in a process of its own: ``python -m bench.measure WORK LIBRARY``."""

import json
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from bench.contestants import WORK

BUDGET_SECONDS = 4.0


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = call()
    return time.process_time() - start, result


def best_time(call: Callable[[], Any]) -> tuple[float, Any]:
    """The least CPU time over as many runs as fit the budget, and the call's result."""
    times: list[float] = []
    while sum(times) < BUDGET_SECONDS:
        seconds, result = timed(call)
        times.append(seconds)
    return min(times), result


def megabytes(field: str) -> float:
    """A memory figure from Linux, which sees compiled libraries' allocations too."""
    status = Path("/proc/self/status").read_text()
    return int(status.split(f"{field}:")[1].split()[0]) * 1024 / 1e6


def main(name: str, library: str) -> None:
    warnings.simplefilter("ignore")
    work = WORK[name]
    data, call = work.data(), work.calls[library]
    call(data.iloc[:1000])  # Imports and compilation are not timed.
    Path("/proc/self/clear_refs").write_text("5")  # Restarts the high-water mark.
    before = megabytes("VmRSS")
    seconds, answer = best_time(lambda: call(data))
    memory = megabytes("VmHWM") - before
    if library in work.answers:
        answer = work.answers[library](data)
    answer = np.ravel(answer).astype(float).tolist()
    print(json.dumps({"seconds": seconds / work.fits, "megabytes": memory, "answer": answer}))


if __name__ == "__main__":
    main(*sys.argv[1:])
