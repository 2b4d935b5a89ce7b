"""Forks each run's recorder from a process that has imported it already.

A recorder's imports take several times as long as a short flight. A forked one is the same code in a process of its
own, on the same pipes. Runs that a test starts as processes, such as the manual's examples, start theirs as usual.
"""

import json
import os
import select
import signal
import socket
import subprocess
import sys
import traceback
from contextlib import suppress
from importlib import import_module

RECORDER = "hil.telemetry.recorder"


class RecorderServer:
    """The test's end. The server starts with the first run, and ends when its socket closes."""

    def __init__(self):
        self._process = None
        self._socket = None

    def start_module(self, module):
        """This stands in for `hil.system.processes.start_module`."""
        assert module == RECORDER
        if not self._process:
            self._socket, servers_end = socket.socketpair()
            variables = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
            with servers_end:
                command = [sys.executable, "-P", __file__]
                self._process = subprocess.Popen(command, stdin=servers_end, env=variables, start_new_session=True)
        return ForkedRecorder(self._socket)

    def close(self):
        if self._process:
            self._socket.close()
            self._process.wait()


class ForkedRecorder:
    """This has as much of `subprocess.Popen` as a run uses."""

    def __init__(self, server):
        its_input, to_input = os.pipe()
        from_output, its_output = os.pipe()
        from_status, its_status = os.pipe()
        request = {"folder": os.getcwd(), "deadline_s": int(os.environ.get("TEST_DEADLINE_S", 360))}
        socket.send_fds(server, [json.dumps(request).encode()], [its_input, its_output, 2, its_status])
        for descriptor in (its_input, its_output, its_status):
            os.close(descriptor)
        self.stdin = os.fdopen(to_input, "wb", buffering=0)
        self.stdout = os.fdopen(from_output, "rb", buffering=0)
        self._status = os.fdopen(from_status, "rb", buffering=0)
        self.pid = int(self._status.readline())
        self.returncode = None

    def wait(self, timeout=None):
        if self.returncode is None:
            if not select.select([self._status], [], [], timeout)[0]:
                raise subprocess.TimeoutExpired(RECORDER, timeout)
            with self._status:
                self.returncode = int(self._status.readline())
        return self.returncode

    def kill(self):
        os.kill(self.pid, signal.SIGKILL)


def _serve():
    signal.alarm(0)  # the server outlives the test that started it, and each recorder gets its own deadline
    recorder = import_module(RECORDER)
    requests = socket.socket(fileno=0)
    while True:
        request, descriptors, _, _ = socket.recv_fds(requests, 1 << 16, 4)
        if not request:
            return
        _fork(_watch, recorder, json.loads(request), descriptors)
        for descriptor in descriptors:
            os.close(descriptor)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass


def _fork(function, *arguments):
    """Return the id of a new process, which calls the function and ends."""
    if pid := os.fork():
        return pid
    try:
        function(*arguments)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def _watch(recorder, request, descriptors):
    """Only a parent learns how a process ended. This one reports the recorder's id, and then its exit status."""
    *recorders_own, status = descriptors
    pid = _fork(_record, recorder, request, descriptors)
    for descriptor in recorders_own:
        os.close(descriptor)
    os.write(status, b"%d\n" % pid)
    os.write(status, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))


def _record(recorder, request, descriptors):
    stdin, stdout, stderr, status = descriptors
    os.close(status)
    for given, wanted in ((stdin, 0), (stdout, 1), (stderr, 2)):
        if given != wanted:
            os.dup2(given, wanted)
            os.close(given)
    os.chdir(request["folder"])
    signal.alarm(request["deadline_s"])
    recorder.main()


if __name__ == "__main__":
    _serve()
