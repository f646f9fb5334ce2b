"""A throwaway PostgreSQL server that listens only on a socket in its own temporary folder."""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import pytest


def missing_tool(message):
    """CI must run everything; a developer's machine need not have everything."""
    if os.environ.get("OFFSETLEDGER_REQUIRE_TOOLS") == "1":
        pytest.fail(message)
    pytest.skip(message)


def programs():
    """The folder with initdb and postgres, or None."""
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)]
    folders = [Path(path).resolve().parent for path in found if path]
    usable = os.name == "posix" and find_spec("psycopg")
    return next((folder for folder in folders if usable and (folder / "postgres").exists()), None)


def require_server():
    if not programs():
        missing_tool("no PostgreSQL server: install the postgresql package and offsetledger[postgresql]")


def limit_files(size):
    """For preexec_fn. A write past this size fails as it would on a full disk."""
    import resource

    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


class Server:
    def __init__(self, durable=False, file_limit=None):
        self.durable, self.file_limit = durable, file_limit
        self.numbers = itertools.count()
        self.process = None

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="pg"))
        self.options = {"cwd": self.folder}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            shutil.chown(self.folder, "postgres")
            self.options |= {"user": "postgres", "group": "postgres", "extra_groups": []}
        try:
            options = "-D data -U postgres -A trust -E UTF8 --no-locale --no-sync --wal-segsize=1"
            subprocess.run(
                [programs() / "initdb", *options.split()], check=True, capture_output=True, **self.options
            )
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        import psycopg

        command = [programs() / "postgres", "-D", "data", "-k", self.folder, "-h", "", "-p", "5432"]
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(
                command if self.durable else [*command, "-F"],
                stderr=log,
                preexec_fn=limit_files(self.file_limit) if self.file_limit else None,
                **self.options,
            )
        for _ in range(1200):
            try:
                return psycopg.connect(self.url("postgres")).close()
            except psycopg.OperationalError:
                if self.process.poll() is not None:
                    break
                time.sleep(0.05)
        raise RuntimeError((self.folder / "log").read_text("utf-8", "replace")[-2000:])

    def stop(self):
        if self.process:
            self.process.send_signal(signal.SIGINT)
            self.process.wait()

    def url(self, database):
        return f"postgresql://postgres@/{database}?host={self.folder}&port=5432"

    def new_database(self):
        """The URL of an empty database."""
        import psycopg

        name = f"test{next(self.numbers)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)
