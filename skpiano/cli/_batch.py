"""Running a function on many files, and handing over each result as soon as it is ready.

A file whose worker dies fails alone. ``joblib.Parallel`` would give up all the others.
"""

import logging
import os
import signal
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, suppress
from typing import Any

from joblib import cpu_count, effective_n_jobs
from joblib.externals.loky import ProcessPoolExecutor

from ._messages import report

# Each result comes with its file. It is an exception if the function did not return.
Results = Generator[tuple[str, Any], None, None]
_THREAD_LIMITS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"
_IDLE = 30  # seconds after which a worker without work ends, as when this process was killed
_PATIENCE = 10  # seconds that a scheduler may take to answer
_POLL = 2  # seconds after which a cluster that has delivered nothing is asked for its workers
_KILLED = "its worker process was killed, perhaps for lack of memory."


def _leave_ctrl_c_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _start_worker(n_workers: int) -> ProcessPoolExecutor:
    """Make a pool of one process, which has its share of the cores."""
    share = str(max(cpu_count() // n_workers, 1))
    limits = {name: os.environ.get(name, share) for name in _THREAD_LIMITS}
    return ProcessPoolExecutor(1, timeout=_IDLE, initializer=_leave_ctrl_c_to_parent, env=limits)


def on_this_machine(
    work: Callable[[str], Any], paths: Sequence[str], n_jobs: int | None
) -> Results:
    """Work on `n_jobs` files at once."""
    if (n_workers := min(effective_n_jobs(n_jobs), len(paths))) == 1:
        yield from ((path, work(path)) for path in paths)
        return
    waiting = iter(paths)
    workers = [_start_worker(n_workers) for _ in range(n_workers)]
    running: dict[Future[Any], tuple[int, str]] = {}

    def give_work(i: int) -> None:
        if (path := next(waiting, None)) is None:
            return
        try:
            future = workers[i].submit(work, path)
        except BrokenExecutor:
            workers[i] = _start_worker(n_workers)
            future = workers[i].submit(work, path)
        running[future] = i, path

    try:
        for i in range(n_workers):
            give_work(i)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                i, path = running.pop(future)
                error = future.exception()
                is_killed = isinstance(error, BrokenExecutor)
                yield path, ChildProcessError(_KILLED) if is_killed else error or future.result()
                give_work(i)
    finally:
        busy = {i for i, _ in running.values()}
        for i, worker in enumerate(workers):
            worker.shutdown(kill_workers=i in busy)


def _quiet_logs(stack: ExitStack) -> None:
    """Keep Dask from logging tracebacks, as its errors are reported in one line each."""
    for logger in map(logging.getLogger, ("distributed", "distributed.client", "tornado")):
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL + 1)


def on_cluster(work: Callable[[str], Any], paths: Sequence[str], address: str) -> Results:
    """Work on a Dask cluster.

    This does not go through joblib, which would do the work in this process if the cluster had only
    one thread.
    """
    try:
        import distributed
    except ImportError as error:
        raise ImportError(
            "--scheduler needs Dask: install skpiano with its 'dask' extra."
        ) from error
    with ExitStack() as stack:
        _quiet_logs(stack)
        client = stack.enter_context(distributed.Client(address, timeout=_PATIENCE))
        shared = client.submit(lambda: work, pure=False)  # sent once, and again if a worker dies
        running = {client.submit(lambda f, x: f(x), shared, p, pure=False): p for p in paths}
        had_workers = True
        while running:
            with suppress(TimeoutError, distributed.CancelledError):
                distributed.wait(list(running), _POLL, FIRST_COMPLETED)
            done = [task for task in running if task.status in ("finished", "error")]
            try:
                for task in done:
                    yield running[task], _result_of(task, distributed.KilledWorker)
                    del running[task]
                if not done:
                    if client.status != "running" or any(task.cancelled() for task in running):
                        raise ConnectionError
                    has_workers = bool(client.nthreads(callback_timeout=_PATIENCE))
                    if had_workers and not has_workers:
                        report(
                            "warning", f"The scheduler {address} has no workers. Waiting for one."
                        )
                    had_workers = has_workers
            except (OSError, distributed.CancelledError) as error:
                raise ConnectionError(
                    f"Lost the scheduler {address}, with {len(running)} file(s) left. Pass "
                    "--skip-existing to go on from there."
                ) from error


def _result_of(task: Any, killed: type[Exception]) -> Any:
    if task.status == "finished":
        return task.result()
    error = task.exception()
    return ChildProcessError(_KILLED) if isinstance(error, killed) else error
