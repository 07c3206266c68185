"""On PYTHONPATH, this hides from mrpop's own code, in every process, what Python on Windows lacks."""

import builtins
import os
import signal
import subprocess
import sys
from types import ModuleType

MODULES = {"fcntl", "grp", "posix", "pty", "pwd", "resource", "syslog", "termios", "tty"}
NAMES = {
    os: """chown fchmod fdatasync fork getgid geteuid getpgid getuid killpg lockf mkfifo nice posix_fadvise
        posix_fallocate pread preadv pwrite sched_getaffinity setsid statvfs sysconf uname""",
    signal: "SIGALRM SIGCHLD SIGHUP SIGKILL SIGPIPE SIGUSR1 alarm pthread_kill setitimer",
}


def without(module, names):
    poorer = ModuleType(module.__name__)
    vars(poorer).update({name: value for name, value in vars(module).items() if name not in names.split()})
    return poorer


class Popen(subprocess.Popen):
    def __init__(self, *arguments, **options):
        assert not {"pass_fds", "preexec_fn"} & set(options)
        super().__init__(*arguments, **options)


POORER = {module.__name__: without(module, names) for module, names in NAMES.items()}
POORER["subprocess"] = without(subprocess, "")
POORER["subprocess"].Popen = Popen
real_import = builtins.__import__


def guarded_import(name, globals=None, *arguments, **options):
    if getattr((globals or {}).get("__spec__"), "name", "").startswith("mrpop"):
        if name in MODULES:
            raise ModuleNotFoundError(f"No module named {name!r}")
        if name in POORER:
            return POORER[name]
    return real_import(name, globals, *arguments, **options)


builtins.__import__ = guarded_import
sys.stdout.reconfigure(encoding="cp1252")
