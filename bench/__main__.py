"""Run the whole benchmark, on Linux, and rewrite the figures that the speed page includes."""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Any

# One thread each. This must come before NumPy is imported, here and in the child processes.
for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON"):
    os.environ[f"{pool}_NUM_THREADS"] = "1"

import numpy as np  # noqa: E402

from bench import exact_ties, files, growth, subjects  # noqa: E402
from bench.contestants import WORK  # noqa: E402

FIGURES = Path("chapters/performance-figures.txt")
# The peers stop their iterations at about this precision.
AGREEMENT = 1e-4
PACKAGES = ["numpy", "pandas", "scipy", "lifelines", "survival", "firthmodels", "numba"]


def output_of(*command: Any) -> str:
    return subprocess.check_output(list(map(str, command)), text=True).strip()


def r_version() -> str | None:
    if not shutil.which("Rscript"):
        return None
    ask = 'try(cat(format(packageVersion("survival"))), silent=TRUE)'
    return output_of("Rscript", "-e", ask) or None


def measure_r(name: str) -> dict[str, Any]:
    data = WORK[name].data()
    with tempfile.TemporaryDirectory() as folder:
        data.to_numpy(float).tofile(path := Path(folder, "data"))
        printed = output_of("Rscript", "bench/peer.R", path, data.shape[1], WORK[name].r)
    seconds, megabytes, *answer = map(float, printed.split())
    return {"seconds": seconds, "megabytes": megabytes, "answer": answer}


def measure(name: str, library: str) -> dict[str, Any]:
    if library == "R":
        return measure_r(name)
    return json.loads(output_of(sys.executable, "-m", "bench.measure", name, library))


def duration(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"


def comparison(name: str, with_r: bool) -> list[list[str]]:
    """A row for each library. No time is reported unless the answers agree."""
    work = WORK[name]
    libraries = [*work.calls, *["R"] * bool(with_r and work.r)]
    turns = [[measure(name, library) for library in libraries] for _ in range(work.turns)]
    best = (min(runs, key=lambda run: run["seconds"]) for runs in zip(*turns))
    results = dict(zip(libraries, best))
    ours, rows = results["survlib"], []
    for library, result in results.items():
        if not np.isfinite(result["answer"]).all() and library != "survlib":
            rows.append(["", library, "no answer", "", "", ""])
            continue
        gap = np.max(np.abs(np.subtract(result["answer"], ours["answer"])))
        if not gap < AGREEMENT * max(1, np.abs(ours["answer"]).max()):
            raise SystemExit(f"{work.title}: {library} differs from survlib by {gap:.1e}.")
        cost = [duration(result["seconds"]), f"{result['megabytes']:,.0f}"]
        against = [f"{result['seconds'] / ours['seconds']:.3g}", f"{gap:.0e}"]
        rows.append(
            [work.title, library, *cost, "", ""]
            if result is ours
            else ["", library, *cost, *against]
        )
    print(*rows, sep="\n", flush=True)
    return rows


def table(heading: str, header: list[str], rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in [header, ["-"] * len(header), *rows]]
    return "\n".join([f"## {heading}", "", *lines])


def growth_table() -> str:
    rows = []
    for name in growth.CASES:
        n, small, large, paired = growth.growth(name)
        ratios = [f"{large / small:.1f}", f"{paired:.1f}"]
        rows.append([name, f"{n:,}", duration(small), duration(large), *ratios])
    header = ["Work", "Rows", "Best time", "With ten times the rows", "Ratio", "Paired ratio"]
    return table("Growth", header, rows)


def exact_ties_table() -> str:
    rows = [
        [name, duration(efron), *(f"{seconds / efron:.1f}" for seconds in exact)]
        for name, (efron, *exact) in exact_ties.costs()
    ]
    header = ["Work", "Efron", "Discrete, times Efron's", "Marginal", "Full"]
    return table("The exact likelihoods with many event times", header, rows)


def subjects_table() -> str:
    rows = [[name, *map(duration, seconds)] for name, seconds in subjects.costs()]
    header = ["1,000,000 start-stop rows", "Plain", "With `id=`", "And `sampling_weights=`"]
    return table("Subjects and sampling weights", header, rows)


def files_table() -> str:
    rows = [
        [name, duration(ours), duration(peer), f"{ours / peer:.1f}", f"{memory:.1f}"]
        for name, ours, peer, memory in files.costs()
    ]
    header = ["File", "`read_table`", "pandas or calamine", "Ratio", "Memory, in file sizes"]
    return table("Reading files", header, rows)


def footprint_table() -> str:
    fits = {
        "2,000 distinct times": growth.memory_multiple(2000),
        "untied": growth.memory_multiple(None),
        "start-stop": growth.memory_multiple(2000, entry="start"),
        "strata of five": growth.memory_multiple(2000, strata="family"),
        "untied, with Firth's penalty": growth.memory_multiple(None, firth=True),
        "untied, with a sandwich": growth.memory_multiple(None, cluster="family"),
        "discrete likelihood, 20 times": growth.memory_multiple(20, ties="discrete"),
    }
    rows = [
        [f"Peak memory of a Cox fit, {k}", f"{v:.1f} design matrices"] for k, v in fits.items()
    ]
    rows += [
        [f"Peak memory of Fine-Gray, {n:,} x 5", f"{growth.fine_gray_bytes(n):.0f} bytes a row"]
        for n in (10**4, 10**5, 10**6)
    ]
    base, extra = map(duration, growth.import_seconds())
    rows += [
        ["Importing pandas and `scipy.special`", base],
        ["Then importing `survlib`", extra],
    ]
    return table("Memory and import", ["Measure", "Result"], rows)


def concordance_table() -> str:
    costs = {
        "2,000 distinct times": growth.concordance_in_fits(2000),
        "Untied": growth.concordance_in_fits(None),
        "Start-stop, untied": growth.concordance_in_fits(None, entry="start"),
    }
    rows = [[name, f"{cost:.1f}"] for name, cost in costs.items()]
    header = ["Data, 1,000,000 x 10", "CPU time, in fits of the model"]
    return table("Concordance with its standard error", header, rows)


def machine(r: str | None) -> str:
    named = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    versions = [f"{package} {version(package)}" for package in PACKAGES]
    versions.append(f"R's survival {r}" if r else "no R")
    return (
        f"Measured on Linux, {named[1] if named else platform.machine()}, {os.cpu_count()} "
        f"cores, with Python {platform.python_version()}, {', '.join(versions)}."
    )


def main() -> None:
    warnings.simplefilter("ignore")
    r = r_version()
    header = ["Work", "Library", "CPU time", "Memory (MB)", "Times ours", "Largest gap"]
    rows = [row for name in WORK for row in comparison(name, r is not None)]
    parts = [
        machine(r),
        table("Beside the peers", header, rows),
        exact_ties_table(),
        growth_table(),
        concordance_table(),
        subjects_table(),
        files_table(),
        footprint_table(),
    ]
    FIGURES.write_text("\n\n".join(parts) + "\n", "utf-8")
    print(FIGURES.read_text("utf-8"))


if __name__ == "__main__":
    main()
