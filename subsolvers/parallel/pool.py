"""The pool, which starts tasks and gives up those that die or hang. It imports and starts nothing until it is asked to.

Strategies use it through `strategies.workers.Workers`, which adds the ledger and keeps small work in their process.
One thread uses a pool, and on Linux its processes end with that thread.
"""

from __future__ import annotations

import math
import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any
from weakref import WeakSet

from minuet.subsolvers.parallel.hosts import Cluster, UsersBackend, check_cluster, users_host, users_jobs
from minuet.subsolvers.parallel.link import in_background
from minuet.subsolvers.parallel.process import Process
from minuet.subsolvers.parallel.task import Task
from minuet.subsolvers.parallel.worker import Call, pack, perform

POLL_SECONDS, LISTEN_SECONDS = 0.01, 0.0001
RECALL_SECONDS = 0.15  # for cancelled calls to return what they have
BREAKDOWNS = 5  # after this many lost tasks in a row, a pool no longer offers workers

_pools: WeakSet[Pool] = WeakSet()


class Pool:
    """`workers` counts the cores that we may use, and can change during a run, when another lane ends.

    With `programs` the calls may start other programs, and run in our own processes so that those can be killed.
    """

    reserved = 0  # cores that work outside this pool is using for now

    def __init__(self, workers: int = 1, cluster: str | None = None, programs: bool = False) -> None:
        host = None if programs else Cluster(cluster) if cluster else users_host(workers)
        self.__setstate__((workers, cluster, programs, host, _ignore))

    def __getstate__(self) -> tuple[Any, ...]:
        """A copy in another process has the same settings, and none of the workers."""
        return self.workers, self._cluster, self._programs, self.host and self.host.nested(), self.warn

    def __setstate__(
        self, state: tuple[int, str | None, bool, UsersBackend | Cluster | None, Callable[[str], None]]
    ) -> None:
        self.workers, self._cluster, self._programs, self.host, self.warn = state
        self._tasks: list[Task] = []
        self._idle: list[Process] = []
        self._warm_up: list[Task] = []
        self._news: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._threads: WeakSet[threading.Thread] = WeakSet()  # one for each task on a host
        self._breakdowns = 0
        _pools.add(self)

    @property
    def size(self) -> int:
        """How many calls can run at once."""
        self._watch_host()
        return 1 if self._breakdowns >= BREAKDOWNS else (self.host and self.host.size) or self.workers

    def check(self) -> None:
        """Raise InputError if there is no cluster at the address."""
        if self._cluster:
            check_cluster(self._cluster)

    def ready(self, needed: object = None) -> bool:
        """Whether there are workers that answer at once. The first call starts them, and no call waits.

        They import the module that defines `needed`.
        """
        if self.size > 1 and not self._warm_up:
            self._warm_up = [self.start(_ignore, needed) for _ in range(self.size)]
        self.wait()
        if self.size == 1 or not self._warm_up or not all(task.done for task in self._warm_up):
            return False
        if all(task.lost for task in self._warm_up):
            self.warn(f"workers did not start: {self._warm_up[0].failure}")
            self._breakdowns = BREAKDOWNS
        return self.size > 1

    def start(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        seconds: float = math.inf,
        alone: bool = False,
        brief: bool = False,
    ) -> Task:
        """Begin `function(*arguments)`, which is given up after `seconds`. With `alone` it has a new process to itself.

        A `brief` task may be over in the time that importing joblib takes, so it is not the first to import it.
        """
        self._watch_host()
        self._tasks.append(task := Task(arguments, partial(self._news.put, None), seconds, alone))
        try:
            if self.host:
                action = partial(self.host.run, task, pack((function, arguments)))
                self._threads.add(thread := threading.Thread(target=_run, args=(task, action), daemon=True))
                thread.start()
            else:
                self._start_here(task, (function, arguments), brief)
        except Exception as error:
            task.end("failed", f"it cannot be sent to a worker: {error}".encode(errors="replace"))
        return task

    def wait(self, seconds: float = 0.0) -> None:
        """Bring the tasks up to date, after waiting at most this long for news of any."""
        with suppress(queue.Empty):
            self._news.get(timeout=seconds)
            while True:
                self._news.get_nowait()
        self._watch_host()
        for task in list(self._tasks):
            if not task.outcome and (cause := task.overdue()):
                task.end("lost", cause.encode())
                self._settle(task, cause)
            elif task.outcome:
                self._settle(task)

    def map(
        self,
        function: Callable[..., Any],
        arguments: Iterable[tuple[Any, ...]],
        stop: Callable[[], bool] = bool,
        seconds: float = math.inf,
        meanwhile: Callable[[], bool] | None = None,
    ) -> Iterator[tuple[int, Task]]:
        """Each call's position and its task, as they end. Arguments are drawn only when a worker is free.

        Once `stop` is true, no more calls start, and those that do not return at once are left out.
        The caller may do short steps of its own in `meanwhile`. When that says False, `worker.awaited` becomes true.
        """
        waiting, running, end = enumerate(arguments), dict[Task, int](), math.inf
        try:
            while time.monotonic() < end:
                if end == math.inf and stop():
                    end, waiting = time.monotonic() + RECALL_SECONDS, enumerate(())
                    for task in running:
                        task.cancel()
                while len(running) < self.size and (call := next(waiting, None)):
                    running[self.start(function, *call[1], seconds=seconds)] = call[0]
                if not running:
                    return
                self.wait(POLL_SECONDS if meanwhile is None else _work_beside(meanwhile, running))
                for task in [task for task in running if task.done]:
                    yield running.pop(task), task
        finally:
            for task in running:
                task.cancel()

    def kill(self, *tasks: Task) -> None:
        """A task on the user's backend or on a cluster cannot be killed, so it is cancelled and forgotten."""
        tasks = tuple(task for task in tasks if task in self._tasks)
        for task in tasks:
            task.cancel()
            task.outcome = "lost", b"it was cancelled"
            if task.process:
                task.process.kill()
        for task in tasks:
            self._settle(task, "it was cancelled")

    def close(self, gently: bool = False) -> None:
        """End all tasks and workers. With `gently`, tasks get a moment to clean up. The pool may be used again."""
        while gently and self._tasks:
            for task in self._tasks:
                task.cancel()
            self.wait(POLL_SECONDS)
        idle, self._idle, self._warm_up = self._idle, [], []
        for process in idle:
            process.kill()
        self.kill(*self._tasks)
        for process in idle:
            process.reap()
        self._watch_host()
        if self.host:
            end = time.monotonic() + RECALL_SECONDS  # the user may close the backend as soon as we return
            for thread in list(self._threads):
                thread.join(max(0.0, end - time.monotonic()))
            self.host.close()
            self.host = self.host.nested() if self._cluster else self.host

    def _start_here(self, task: Task, call: Call, brief: bool) -> None:
        new = task.alone or not self._idle
        task.process = process = Process(call, self._programs) if new else self._idle.pop()
        packed = None if new and process.forked else pack(call)
        action: Callable[[], object]
        if brief and "joblib" not in sys.modules:
            action = partial(task.run_in_process, [(perform, (packed,), {})])
        else:
            from minuet.subsolvers.parallel.backends import on_our_process

            action = on_our_process(task, packed)
        process.listener = in_background("task", _run, task, action)

    def _settle(self, task: Task, cause: str | None = None) -> None:
        """`cause` says why we have given the task up."""
        self._tasks.remove(task)
        task.settle()
        if task.cancelled == math.inf:
            self._breakdowns = self._breakdowns + 1 if task.lost else 0
        if task.process and (task.lost or task.alone or not task.started):
            task.process.kill()
            ending = task.process.reap()
            task.failure = ending if task.lost and not cause else task.failure
        elif task.process:
            self._idle.append(task.process)
        elif task.lost and not task.started and not cause:
            self._leave_host(task.failure)

    def _watch_host(self) -> None:
        if self.host and self.host.lost:
            self._leave_host("it has no workers, or does not answer")

    def _leave_host(self, cause: str) -> None:
        if host := self.host:
            self.host, self._warm_up, self._breakdowns = None, [], 0
            for task in self._tasks:
                task.cancel()
                task.end("lost", f"{host.name} is lost".encode())
            host.close()
            self.warn(f"{host.name} is lost: {cause}")


def usable_cores() -> int:
    """The `n_jobs` of the user's `parallel_config`, or the cores that we may run on within our container's quota."""
    if (jobs := users_jobs() or -1) > 0:
        return jobs
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError), open("/sys/fs/cgroup/cpu.max") as file:
        quota, period = map(int, file.read().split())
        cores = min(cores, math.ceil(quota / period))
    return max(1, cores + 1 + jobs)


def _work_beside(step: Callable[[], bool], tasks: Iterable[Task]) -> float:
    """Returns how long to wait. Even a caller with more to do waits a little, or the listening threads would starve."""
    if step():
        return LISTEN_SECONDS
    for task in tasks:
        task.hurry()
    return POLL_SECONDS


def _run(task: Task, action: Callable[[], object]) -> None:
    try:
        action()
    except BaseException as error:  # Dask's cancellations are no Exception
        task.end("lost", (str(error) or type(error).__name__).encode(errors="replace"))


def _ignore(_: object) -> None:
    pass


def _forget_inherited_workers() -> None:
    for pool in list(_pools):
        pool.__setstate__(pool.__getstate__())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_inherited_workers)
