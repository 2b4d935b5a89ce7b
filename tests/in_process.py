"""Runs the command's real `main` in the test's own process, in surroundings like those of a new one."""

import atexit
import gc
import logging
import os
import signal
import sys
import warnings
from contextlib import ExitStack, contextmanager
from subprocess import CompletedProcess
from tempfile import TemporaryFile

from hil.cli.main import main

HIDDEN_BY_DEFAULT = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)


def run_command(argv):
    """Return what `subprocess.run` would, with no input and with the output captured as text."""
    with open(os.devnull) as stdin, TemporaryFile("w+") as stdout, TemporaryFile("w+") as stderr:
        with (
            _standard_stream("stdin", 0, stdin),
            _standard_stream("stdout", 1, stdout),
            _standard_stream("stderr", 2, stderr),
            _new_interpreter_state(argv),
        ):
            status = _exit_status()
        stdout.seek(0)
        stderr.seek(0)
        return CompletedProcess(argv, status, stdout.read(), stderr.read())


def _exit_status():
    try:
        main()
    except SystemExit as ending:
        return ending.code or 0
    return 0


@contextmanager
def _standard_stream(name, descriptor, file):
    """The descriptor is redirected too, so that what C libraries and helper processes print is caught."""
    with ExitStack() as undo:
        saved = os.dup(descriptor)
        undo.callback(os.close, saved)
        undo.callback(os.dup2, saved, descriptor)
        undo.callback(setattr, sys, name, getattr(sys, name))
        os.dup2(file.fileno(), descriptor)
        mode = "r" if name == "stdin" else "w"
        setattr(sys, name, undo.enter_context(open(descriptor, mode, buffering=1, closefd=False)))
        yield


@contextmanager
def _new_interpreter_state(argv):
    """Warnings and log records reach standard error, not pytest. Whatever a command sets for good is put back."""
    with ExitStack() as undo:
        undo.callback(setattr, sys, "argv", sys.argv)
        sys.argv = argv

        undo.enter_context(warnings.catch_warnings())
        warnings.resetwarnings()
        for category in HIDDEN_BY_DEFAULT:
            warnings.simplefilter("ignore", category)
        undo.callback(setattr, logging.root, "handlers", logging.root.handlers)
        logging.root.handlers = []

        undo.callback(gc.set_threshold, *gc.get_threshold())
        undo.callback(atexit.unregister, gc.freeze)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            undo.callback(signal.signal, number, signal.getsignal(number))
        yield
