"""Timing rivals in alternation, so that a busy machine slows all alike."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

# A child's peak memory counts that of the process that started it, so a small one does.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float = 0.0


def of_command(command: Sequence[object]) -> Callable[[], Cost]:
    def run() -> Cost:
        launched = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
        done = subprocess.run(launched, capture_output=True, text=True, check=False)
        if done.returncode:
            raise SystemExit(f"{' '.join(launched[4:])} failed:\n{done.stderr}")
        seconds, peak = map(float, done.stdout.split())
        return Cost(seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))

    return run


def after_a_pause(run: Callable[[], Cost], seconds: float = 5) -> Callable[[], Cost]:
    """A virtual machine gives idle memory back to its host, and is slow to get it again."""

    def paused() -> Cost:
        time.sleep(seconds)
        return run()

    return paused


def of_call(function: Callable[[], object]) -> Callable[[], Cost]:
    def run() -> Cost:
        start = time.perf_counter()
        function()
        return Cost(time.perf_counter() - start)

    return run


def alternate(rivals: Mapping[str, Callable[[], Cost]], rounds: int) -> dict[str, Cost]:
    """Each rival's median time and highest peak memory."""
    costs = [{name: run() for name, run in rivals.items()} for _ in range(rounds)]
    return {
        name: Cost(
            statistics.median(each[name].seconds for each in costs),
            max(each[name].megabytes for each in costs),
        )
        for name in rivals
    }


def show(title: str, costs: Mapping[str, Cost], yardstick: str) -> None:
    print(f"\n{title}\n  {'':44}{'seconds':>9}{'ratio':>8}{'peak MB':>9}")
    for name, cost in costs.items():
        ratio, peak = cost.seconds / costs[yardstick].seconds, f"{cost.megabytes:.0f}"
        print(f"  {name:44}{cost.seconds:9.3f}{ratio:8.3f}{peak if cost.megabytes else '':>9}")


def goal(what: str, value: float, limit: float) -> None:
    verdict = "met" if value <= limit else "MISSED"
    print(f"  Goal: {what} at most {limit:,g}; it is {value:,.3g}: {verdict}", flush=True)
