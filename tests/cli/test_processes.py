"""The installed command under a batch scheduler: capped, killed or interrupted."""

import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from helpers import INSTALLED, assert_same_numbers, simulated

from probitmiss_cli import ProbitmissError
from probitmiss_cli.cli import process
from probitmiss_cli.numerics.cores import in_processes

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and signals")


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """A CSV file of 26 MB."""
    path = tmp_path_factory.mktemp("large") / "large.csv"
    header, rows = simulated(7000).to_csv(index=False).split("\n", 1)
    path.write_text(f"{header}\n{rows * 100}")
    return path


def capped(kilobytes, *args):
    command = ["sh", "-c", f'ulimit -v {kilobytes}; exec "$@"', "sh", INSTALLED, *args]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize("kilobytes", [250_000, 460_000, 550_000, 1_900_000])
def test_a_memory_cap_gives_the_fit_or_says_so(cli, large, kilobytes):
    done = capped(kilobytes, large, "y", "w", "x", "--format", "json")
    if done.returncode == 0 or kilobytes > 1_000_000:
        assert_same_numbers(json.loads(done.stdout), cli.json(large, "y w x"))
    else:
        assert (done.returncode, done.stdout) == (1, "")
        assert done.stderr.startswith("Error: Out of memory under this job's cap")


def test_a_library_that_a_cap_keeps_from_loading_is_not_called_broken(monkeypatch):
    error = ProbitmissError("Install probitmiss again.")
    error.__cause__ = ImportError("libarrow.so: failed to map segment from shared object")
    monkeypatch.setattr(process, "memory_cap", lambda: 10**9)
    assert process.lacks_memory(error)
    assert not process.lacks_memory(ImportError("No module named 'pyarrow'"))


def started(args, children, folder):
    """The command, once it has so many children."""
    running = psutil.Popen(
        [INSTALLED, *args],
        stderr=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(folder)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while running.poll() is None and len(running.children()) < children:
        time.sleep(0.05)
    return running


def test_workers_end_with_a_killed_parent(tmp_path):
    # Python's resource tracker is the third child.
    parent = started(["simulate", "--reps", "20000", "--workers", "2"], 3, tmp_path)
    parent.kill()
    parent.communicate(timeout=120)  # it returns when no worker holds the pipe any more
    assert parent.returncode == -signal.SIGKILL


def test_workers_give_values_in_order_and_drop_work_that_is_not_wanted():
    assert list(in_processes(abs, range(-5, 0), 2)) == [5, 4, 3, 2, 1]
    with pytest.raises(ValueError, match="non-negative"):
        list(in_processes(time.sleep, [-1, 10**6, 10**6], 2))


def test_a_killed_worker_is_reported():
    with pytest.raises(ProbitmissError, match="A worker was killed"):
        list(in_processes(signal.raise_signal, [signal.SIGKILL], 1))


def test_an_interrupted_local_cluster_leaves_no_folder(tmp_path, large):
    model = ["y", "w", "x", "--scheduler", "local"]
    parent = started([str(large.parent), *model], 2, tmp_path)
    parent.send_signal(signal.SIGINT)
    said = parent.communicate(timeout=120)[1]
    assert (parent.returncode, said) == (130, b"Error: Interrupted.\n")
    assert list(tmp_path.iterdir()) == []


def test_an_interrupt_while_the_libraries_load_leaves_no_traceback(tmp_path):
    (tmp_path / "typer.py").write_text("raise KeyboardInterrupt")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run([INSTALLED, "--help"], env=environment, capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")
