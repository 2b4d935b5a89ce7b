"""Python loads this into each process of a test of laptops. It takes away what Windows lacks."""

import faulthandler
import multiprocessing
import os
import select
import signal
import stat
import subprocess
import sys

signal.alarm(int(os.environ["TEST_DEADLINE_S"]))

sys.modules.update(dict.fromkeys(["fcntl", "grp", "pty", "pwd", "readline", "resource", "syslog", "termios", "tty"]))
for name in (
    *("fork", "forkpty", "getuid", "geteuid", "getgid", "killpg", "setsid", "getpgid", "setpgid", "mkfifo", "openpty"),
    *("set_blocking", "get_blocking", "pread", "pwrite", "ttyname", "O_NOFOLLOW", "O_NONBLOCK", "register_at_fork"),
    *("sched_getaffinity", "sched_setaffinity", "sched_setscheduler", "sched_getscheduler"),
):
    delattr(os, name)
for name in [name for name in vars(signal) if name.startswith("SIG") and "_" not in name]:
    if name not in (
        "SIGABRT",
        "SIGFPE",
        "SIGILL",
        "SIGINT",
        "SIGSEGV",
        "SIGTERM",
        "SIGKILL",
    ):  # Popen.kill needs the last
        delattr(signal, name)
del signal.alarm, signal.setitimer, signal.pthread_sigmask, faulthandler.register, faulthandler.unregister
multiprocessing.set_start_method("spawn")


def _select_on_sockets(readers, writers, others, timeout=None, real=select.select):
    for each in (*readers, *writers):
        if not stat.S_ISSOCK(os.fstat(each if isinstance(each, int) else each.fileno()).st_mode):
            raise OSError("Windows can select only on sockets")
    return real(readers, writers, others, timeout)


def _start_plainly(self, command, *arguments, real=subprocess.Popen.__init__, **options):
    assert not any(options.get(name) for name in ("pass_fds", "preexec_fn", "start_new_session")), options
    assert options.get("process_group") is None and command[0] != "/bin/sh", command
    real(self, command, *arguments, **options)


def _unless_open(real):
    """Windows neither renames nor removes a file that is open."""

    def change(path, *arguments, **options):
        held = {os.path.realpath(f"/proc/self/fd/{number}") for number in os.listdir("/proc/self/fd")}
        if not options.get("dir_fd") and os.path.realpath(path) in held:
            raise PermissionError(13, "The file is in use", path)
        return real(path, *arguments, **options)

    return change


select.select = _select_on_sockets
subprocess.Popen.__init__ = _start_plainly
for name in ("rename", "replace", "unlink", "remove"):
    setattr(os, name, _unless_open(getattr(os, name)))


def _exists_without_stat(path, real=os.stat):
    """From Python 3.12 this is written in C on Windows."""
    try:
        return bool(real(path))
    except (OSError, ValueError):
        return False


os.path.exists = _exists_without_stat
