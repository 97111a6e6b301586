"""A PostgreSQL that belongs to one run of a benchmark."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import psycopg

from tests.support.mail_server import free_port


class Cluster:
    def __init__(self, folder):
        self._folder, self._port, self._names = folder, free_port(), count()
        found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
        self._programs = Path(found).resolve().parent
        self._owner = "nobody" if os.getuid() == 0 else None  # PostgreSQL refuses to run as root.
        if self._owner:
            shutil.chown(folder, self._owner)
        self._run("initdb", "-U", "portal", "-A", "trust", "-E", "UTF8", "--locale", "C.UTF-8")

    def start(self):
        options = f"-p {self._port} -h 127.0.0.1 -k {self._folder}"
        self._run("pg_ctl", "start", "-w", "-l", self._folder / "log", "-o", options)

    def stop(self, mode="immediate"):
        self._run("pg_ctl", "stop", "-w", "-m", mode)

    def new_database(self):
        server, name = f"postgresql://portal@127.0.0.1:{self._port}", f"drill_{next(self._names)}"
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{server}/{name}"

    def _run(self, program, *words):
        command = [self._programs / program, "-D", self._folder / "data", *words]
        subprocess.run(command, user=self._owner, cwd=self._folder, stdout=subprocess.DEVNULL, check=True)


@contextmanager
def private_cluster():
    with tempfile.TemporaryDirectory() as folder:
        (cluster := Cluster(Path(folder))).start()
        try:
            yield cluster
        finally:
            cluster.stop()
