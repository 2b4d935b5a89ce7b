"""Calls that only POSIX has stand in hil/system, and nowhere else."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
SYSTEM = ROOT / "hil/system"
POSIX_MODULES = {"ctypes", "curses", "fcntl", "grp", "posix", "pty", "pwd", "readline", "resource", "select"}
POSIX_MODULES |= {"selectors", "syslog", "termios", "tty"}
# These modules mix the two kinds, so a name counts as POSIX until it is listed here. Add one if Windows has it too.
PORTABLE_NAMES = {
    "os": {
        *(
            "O_CREAT",
            "O_EXCL",
            "O_RDONLY",
            "O_RDWR",
            "O_WRONLY",
            "PathLike",
            "R_OK",
            "W_OK",
            "_exit",
            "access",
            "close",
        ),
        *("cpu_count", "devnull", "dup", "dup2", "environ", "fdopen", "fspath", "fstat", "fsync", "getpid", "open"),
        *("fsdecode", "fsencode", "path", "pathsep", "read", "set_inheritable", "truncate", "write"),
        "strerror",
    },
    "signal": {"SIGINT", "SIGTERM", "SIG_DFL", "SIG_IGN", "Signals", "getsignal", "raise_signal", "signal"},
    "socket": {"AF_INET", "SOCK_DGRAM", "SOCK_STREAM", "create_connection", "socket"},
    "mmap": {"ACCESS_READ", "mmap"},
    "time": {"monotonic", "perf_counter", "process_time", "sleep", "time"},
    # Every program that we start is started by hil.system.
    "subprocess": {"Popen", "TimeoutExpired"},
}
POSIX_ARGUMENTS = {"dir_fd", "pass_fds", "preexec_fn", "process_group", "start_new_session", "umask"}
POSIX_PATHS = ("/dev/", "/proc/", "/sys/", "/tmp")


def is_portable(module, name=None):
    package = module.partition(".")[0]
    if package in POSIX_MODULES:
        return False
    return name is None or module not in PORTABLE_NAMES or name in PORTABLE_NAMES[module]


def posix_uses(source):
    """The line and the text of each use of something that only POSIX has."""
    nodes = list(ast.walk(ast.parse(source)))
    imports = [alias for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules = {alias.asname or alias.name: alias.name for alias in imports}
    found = []
    for node in nodes:
        match node:
            case ast.Import(names=names):
                portable = all(is_portable(alias.name) for alias in names)
            case ast.ImportFrom(module=str(module), names=names, level=0):
                portable = all(is_portable(module, alias.name) for alias in names)
            case ast.Attribute(value=ast.Name(id=name), attr=attribute) if name in modules:
                portable = is_portable(modules[name], attribute)
            case ast.keyword(arg=argument):
                portable = argument not in POSIX_ARGUMENTS
            case ast.Constant(value=str(text)):
                portable = not text.startswith(POSIX_PATHS)
            case _:
                portable = True
        if not portable:
            found.append(f"{node.lineno}: {ast.unparse(node)}")
    return found


def test_nothing_outside_hil_system_needs_posix():
    paths = [path for package in ("hil", "tethercore", "firmware_sim") for path in (ROOT / package).rglob("*.py")]
    outside = [path for path in paths if SYSTEM not in path.parents]
    assert len(outside) > 100
    assert [f"{path}:{use}" for path in outside for use in posix_uses(path.read_text())] == []


@pytest.mark.parametrize(
    "source",
    [
        "import fcntl",
        "from termios import error",
        "from os import getuid",
        "import os\nos.set_blocking(0, False)",
        "import os as system\nsystem.O_NOFOLLOW",
        "def late():\n    import signal\n    return signal.SIGHUP",
        "import subprocess\nsubprocess.run(['ip', 'link'])",
        "start(command, start_new_session=True)",
        "folder = f'/tmp/{name}'",
    ],
)
def test_each_kind_of_use_is_found(source):
    assert posix_uses(source)
