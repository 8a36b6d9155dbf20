"""Watching a Dask cluster, so as never to wait for one that cannot answer."""

import time
from collections.abc import Iterable, Iterator
from typing import Any

from ..errors import ProbitmissError

_PACKAGE = __name__.partition(".")[0]
# Long enough for Dask to restart a worker that died.
_NEXT_WORKER_SECONDS = 30
_POLL_SECONDS = 1.0


def cluster_lost(error: BaseException) -> ProbitmissError:
    reason = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
    return ProbitmissError(f"The cluster was lost ({reason}). Check it and run again.")


def _asked(client: Any, question: str, **options: Any) -> Any:
    """The answer of one of the client's methods, which by itself would wait without end."""
    method = getattr(client, question)

    async def ask() -> Any:
        return await method(**options)

    try:
        return client.sync(ask, callback_timeout=_NEXT_WORKER_SECONDS)
    except (OSError, AttributeError) as error:  # a client that has given up has no scheduler
        raise cluster_lost(error) from error


def _versions(machine: dict[str, Any]) -> dict[str, str | None]:
    """What must be alike for code sent from here to run there, and to give the same numbers."""
    packages = machine.get("packages", {})
    return {
        "probitmiss": packages.get(_PACKAGE),
        "Python": ".".join(packages.get("python", "").split(".")[:2]),
    }


def check_versions(client: Any) -> None:
    found = _asked(client, "get_versions", packages=[_PACKAGE])
    machines = {f"The worker {address}": each for address, each in found["workers"].items()}
    for who, machine in ({"The scheduler": found["scheduler"]} | machines).items():
        for package, here in _versions(found["client"]).items():
            if (there := _versions(machine)[package]) != here:
                has = f"has {package} {there}" if there else f"lacks {package}"
                raise ProbitmissError(
                    f"{who} {has}, and this command runs {package} {here}. Install that version "
                    "on the scheduler and on every worker, and restart them."
                )


def wait_for_a_worker(client: Any, seconds: float) -> set[str]:
    """The addresses of the workers, once there is one."""
    deadline = time.monotonic() + seconds
    while not (workers := set(_asked(client, "nthreads"))):
        if time.monotonic() > deadline:
            raise ProbitmissError(
                f"The cluster has had no workers for {seconds:g} seconds. Start some and run again."
            )
        time.sleep(_POLL_SECONDS / 5)
    return workers


def results_of(client: Any, futures: Iterable[Any]) -> Iterator[Any]:
    """Each result in turn. While one is awaited, workers may leave, or unfit ones join."""
    checked: set[str] = set()
    for future in futures:
        while True:
            try:
                result = future.result(timeout=_POLL_SECONDS)
                break
            except TimeoutError:
                if future.status == "error":
                    raise
            except Exception:
                check_versions(client)  # the likeliest cause, if a worker has only just joined
                raise
            workers = wait_for_a_worker(client, _NEXT_WORKER_SECONDS)
            if not workers <= checked:
                check_versions(client)
                checked |= workers
        yield result
