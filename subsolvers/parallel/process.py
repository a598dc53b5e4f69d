"""A worker process of our own. It is forked where that is safe, which takes milliseconds, and spawned elsewhere.

It owes nothing to `multiprocessing`, so it may start inside a daemonic process and never runs the user's script again.
It ends with its parent, even if that is killed with no chance to clean up.
"""

from __future__ import annotations

import ctypes
import gc
import io
import os
import pickle
import signal
import sys
import threading
import warnings
from contextlib import suppress
from typing import Any, NoReturn

from minuet.subsolvers.parallel import worker
from minuet.subsolvers.parallel.link import EngineRecord, Link, Pipes, is_only_thread

ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_PR_SET_PDEATHSIG = 1
_READY = b"minuet worker\n"  # whatever Python's start-up prints comes before this line
_BOOT = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[3:]; "
    f"from {__name__} import main; main()"
)


def can_fork() -> bool:
    """A fork copies the locks that other threads hold, such as Ipopt's, and nobody would ever release the copies."""
    if sys.platform != "linux" or not hasattr(os, "fork") or not is_only_thread():
        return False
    multiprocessing = sys.modules.get("multiprocessing")  # only now, since another thread might be half-way through it
    methods = os.environ.get("JOBLIB_START_METHOD"), multiprocessing and multiprocessing.get_start_method(True)
    return "spawn" not in methods


class Process:
    """If it is forked, it has `call` without a pickle. With `programs`, those that its calls start end with it."""

    def __init__(self, call: worker.Call, programs: bool) -> None:
        self._programs = programs or sys.platform != "linux"  # where no signal tells a child of its parent's end
        self.forked, self._suspended = can_fork(), False
        self.listener: threading.Thread | None = None  # reads the link while a task runs
        self._popen: Any = None
        self._unread: io.FileIO | None = None
        self.link = Link(self._fork(call) if self.forked else self._spawn())

    def await_start(self) -> None:
        while self._unread and (line := self._unread.readline()) and not line.endswith(_READY):
            pass
        self._unread = None

    def suspend(self, wanted: bool) -> None:
        """Suspend or resume the process, if the system can."""
        if wanted != self._suspended:
            import psutil

            self._suspended = wanted
            with suppress(psutil.Error, AttributeError):
                psutil.Process(self.pid).suspend() if wanted else psutil.Process(self.pid).resume()

    def kill(self) -> None:
        if self._programs:
            kill_descendants(self.pid)
        with suppress(OSError):
            self._popen.kill() if self._popen else os.kill(self.pid, signal.SIGKILL)

    def reap(self) -> str:
        """After `kill`, wait for the process and say how it ended."""
        if self.listener:  # a pipe that is closed under a reader may lend its number to another file
            self.listener.join(1.0)
        self.link.close()
        try:
            code = self._popen.wait() if self._popen else os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        except ChildProcessError:  # the program that called us reaps its children itself
            return "its process ended"
        if self._popen:
            with suppress(OSError):
                os.remove(self._path)
        cause = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit code {code}"
        return f"its process ended with {cause}"

    def _fork(self, call: worker.Call) -> Pipes:
        self.record = EngineRecord()
        (calls, to_worker), (from_worker, answers) = _pipe(), _pipe()
        ours = Pipes(from_worker, to_worker)
        with warnings.catch_warnings():  # about threads, which `can_fork` has looked at
            warnings.simplefilter("ignore", DeprecationWarning)
            self.pid = os.fork()
        if not self.pid:
            _serve(Pipes(calls, answers), self.record, self._programs, call)
        calls.close()
        answers.close()
        return ours

    def _spawn(self) -> Pipes:
        import subprocess
        import tempfile

        handle, self._path = tempfile.mkstemp(prefix="minuet-")
        with open(handle, "wb") as file:
            file.write(bytes(EngineRecord.SIZE))
        self.record, pipe = EngineRecord(self._path), subprocess.PIPE
        command = [sys.executable, "-P", "-c", _BOOT, self._path, str(self._programs), *map(str, sys.path)]
        self._popen = subprocess.Popen(command, bufsize=0, stdin=pipe, stdout=pipe, env=ONE_THREAD | os.environ)
        self.pid, self._unread = self._popen.pid, self._popen.stdout
        return Pipes(self._popen.stdout, self._popen.stdin)


def kill_descendants(leader: int) -> None:
    """Kill the process group that a process leads, or on a system without groups all that descend from it."""
    if hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)
        return
    import psutil

    with suppress(psutil.Error):
        for process in psutil.Process(leader).children(recursive=True):
            with suppress(psutil.Error):
                process.kill()


def main() -> NoReturn:
    """Of a spawned worker, whose standard input and output are the link."""
    record = EngineRecord(sys.argv[1])
    with suppress(OSError):
        os.remove(sys.argv[1])
    nowhere = io.FileIO(os.devnull, "r+")  # first, so that it fills the place of a standard error that is closed
    calls, answers = io.FileIO(os.dup(0)), io.FileIO(os.dup(1), "w")
    os.dup2(nowhere.fileno(), 0)
    answers.write(_READY)
    _serve(Pipes(calls, answers), record, sys.argv[2] == "True")


def _pipe() -> tuple[io.FileIO, io.FileIO]:
    reader, writer = os.pipe()
    return io.FileIO(reader), io.FileIO(writer, "w")


def _serve(pipes: Pipes, record: EngineRecord, programs: bool, inherited: worker.Call | None = None) -> NoReturn:
    def leave() -> NoReturn:
        if programs:
            kill_descendants(os.getpid())
        os._exit(1)

    gc.freeze()  # a collection would go over all that was inherited, and make the system copy its pages
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what a signal means
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if programs and hasattr(os, "setpgid"):
            os.setpgid(0, 0)
        elif sys.platform == "linux":  # this holds even in an engine that never lets the reader of the link run
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        with suppress(OSError):
            os.dup2(2, 1)  # standard output is for the result
        worker.attach(caller := worker.Caller(Link(pipes), on_loss=leave))
        caller.record, caller.inherited, caller.forked = record, inherited, inherited is not None
        while True:
            for function, arguments, keywords in pickle.loads(caller.next_call()):
                function(*arguments, **keywords)
    finally:
        leave()
