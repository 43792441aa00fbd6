"""Real Hives and workers as processes, for tests. Everything listens on loopback, and ends with the test."""

import contextlib
import json
import os
import signal
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.commands import HIVE


class Namespace(NamedTuple):
    pid: int
    # The words that run a command in it.
    prefix: list[str]


class Cluster(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.address = None
        # The options that get a worker or a user in.
        self.access = []
        # What goes before every command, such as the words that enter a network namespace.
        self.prefix = []
        self._started = 0

    def start(self, *words, prefix=None, command=HIVE, **options):
        """Its standard output and error go to the files `process.output` and `process.log`."""
        self._started += 1
        output, log = (self.folder / f"{self._started}.{kind}" for kind in ("out", "log"))
        with output.open("w") as stdout, log.open("w") as stderr:
            words = [*(self.prefix if prefix is None else prefix), *command, *words]
            process = subprocess.Popen(list(map(str, words)), stdout=stdout, stderr=stderr, **options)
        process.output, process.log = output, log
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def namespace(self):
        """A new, empty network namespace."""
        holder = self.start(command=["unshare", "--net", "sleep", "infinity"], prefix=[])
        until(lambda: os.readlink(f"/proc/{holder.pid}/ns/net") != os.readlink("/proc/self/ns/net"))
        return Namespace(holder.pid, ["nsenter", f"--net=/proc/{holder.pid}/ns/net"])

    def mount_tmpfs(self, folder, size):
        """A new mount namespace, in which `folder` is an empty file system of that size."""
        if subprocess.run(["unshare", "--mount", "true"], check=False).returncode:
            pytest.skip("needs the right to make mount namespaces")
        folder.mkdir(exist_ok=True)
        script = f'mount -t tmpfs -o size={size} tmpfs "$0" && echo mounted && exec sleep infinity'
        holder = self.start(folder, command=["unshare", "--mount", "sh", "-c", script], prefix=[])
        until(lambda: holder.output.read_text() or holder.poll() is not None)
        assert holder.poll() is None, holder.log.read_text()
        return Namespace(holder.pid, ["nsenter", f"--mount=/proc/{holder.pid}/ns/mnt", f"--wdns={os.getcwd()}"])

    def serve(self, *words, **options):
        """A later call restarts the Hive at the same address."""
        listen = self.address or "127.0.0.1:0"
        process = self.start("serve", "--listen", listen, "--log-format=json", *words, **options)
        until(lambda: process.poll() is not None or events(process, "listening"))
        assert events(process, "listening"), process.log.read_text()
        self.address = events(process, "listening")[0]["address"]
        return process

    def worker(self, *words, processes=1, **options):
        where = ["--hive", self.address, *self.access]
        size = [] if processes is None else ["--workers", processes]
        return self.start("worker", *where, *size, "--log-format=json", *words, **options)

    def ask(self, *words):
        command = [*self.prefix, *HIVE, *words, "--hive", self.address, *self.access]
        return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)

    def ask_json(self, *words):
        done = self.ask(*words, "--json")
        assert done.returncode in (0, 1, 3), done.stderr
        return json.loads(done.stdout)

    def submit(self, *words):
        return self.ask_json("submit", *words)["run"]


def until(condition, seconds=120):
    """The condition's first true value. The limit only keeps a failing test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


@contextlib.contextmanager
def halted_when(process, condition):
    """Lets a process and its children run a moment at a time, and holds them once the condition has a true value.

    A fast machine ends a whole run between two looks of `until`. This catches it midway.
    """

    def send(number):
        process.send_signal(number)
        for pid in children(process.pid):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)

    def after_a_moment():
        send(signal.SIGCONT)
        time.sleep(0.004)
        send(signal.SIGSTOP)
        return condition()

    try:
        yield until(after_a_moment)
    finally:
        send(signal.SIGCONT)


def events(process, name):
    """The records of that event in a process's JSON log so far."""
    lines = process.log.read_text().split("\n")[:-1]
    return [record for line in lines if line.startswith("{") and (record := json.loads(line))["event"] == name]


def children(pid):
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            state, parent = stat.read_text().rpartition(")")[2].split()[:2]
            if int(parent) == pid and state != "Z":
                found.append(int(stat.parent.name))
    return found


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def write_token(folder):
    path = folder / "token"
    path.write_text(os.urandom(16).hex() + "\n")
    return path


def write_certificate(folder, address="127.0.0.1"):
    """A self-signed certificate for that address, and its key."""
    certificate, key = folder / "cert.pem", folder / "key.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=hive"
    names = f"subjectAltName=IP:{address}"
    subprocess.run(
        [*request.split(), "-addext", names, "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    return certificate, key
