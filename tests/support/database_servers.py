"""A PostgreSQL and a MariaDB server of the tests' own, as other people's databases to export and restore."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import uuid
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

import psycopg2
import pymysql
from pymysql.constants import CLIENT

from daitss.daemon.services import postgres_versions
from tests.support.commands import eventually

PASSWORD = "p@ss/w:rd#7 ?é"
_NOBODY = 65534


@contextmanager
def _folder():
    """Not pytest's: a socket's path must be short, and PostgreSQL will not run as root."""
    with tempfile.TemporaryDirectory(prefix="daitss-db-") as folder:
        yield Path(folder)


@contextmanager
def _running(command, server, stop, **options):
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options
    ) as process:

        def answers():
            assert process.poll() is None, f"{command[0]} ended"
            with suppress(psycopg2.OperationalError, pymysql.OperationalError), closing(server.connect()):
                return True

        try:
            eventually(answers)
            yield server
        finally:
            process.send_signal(stop)


class _Server:
    def __init__(self, folder):
        self.folder = folder
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]

    def create(self, sql="", options=""):
        name = f"db_{uuid.uuid4().hex[:8]}"
        self.run(None, f"CREATE DATABASE {name} {options}")
        if sql:
            self.run(name, sql)
        return name

    def run(self, name, sql, *values):
        with closing(self.connect(name)) as connection, connection.cursor() as cursor:
            cursor.execute(sql, values or None)
            return list(cursor.fetchall()) if cursor.description else None


class Postgres(_Server):
    def connect(self, name=None):
        connection = psycopg2.connect(
            host=str(self.folder), port=self.port, user="owner", password=PASSWORD, dbname=name or "postgres"
        )
        connection.autocommit = True
        return connection

    def url(self, name, user="owner", password=PASSWORD):
        secret = f":{quote(password, safe='')}" if password else ""
        return f"postgresql://{user}{secret}@/{name}?host={self.folder}&port={self.port}"


class MariaDb(_Server):
    def connect(self, name=None):
        return pymysql.connect(
            unix_socket=str(self.folder / "socket"),
            user="root",
            database=name,
            autocommit=True,
            client_flag=CLIENT.MULTI_STATEMENTS,
        )

    def run(self, name, sql, *values):
        # Unless each result is read, a failure after the first statement goes unnoticed.
        with closing(self.connect(name)) as connection, connection.cursor() as cursor:
            cursor.execute(sql, values or None)
            while True:
                rows = list(cursor.fetchall())
                if not cursor.nextset():
                    return rows

    def url(self, name, user="owner", password=PASSWORD):
        secret = f":{quote(password, safe='')}" if password else ""
        return f"mariadb://{user}{secret}@localhost/{name}?socket={self.folder}/socket"


@contextmanager
def postgres():
    programs = postgres_versions.preferred().programs
    with _folder() as folder:
        who = {"cwd": folder}
        (folder / "password").write_text(PASSWORD, "utf-8")
        if os.geteuid() == 0:
            for path in (folder, folder / "password"):
                os.chown(path, _NOBODY, _NOBODY)
            who |= {"user": _NOBODY, "group": _NOBODY, "extra_groups": []}
        making = ["-U", "owner", "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8", "--locale=C", "-N"]
        subprocess.run([programs / "initdb", "-D", "data", *making], check=True, capture_output=True, **who)
        server = Postgres(folder)
        serving = ["-D", "data", "-k", folder, "-h", "127.0.0.1", "-p", str(server.port), "-F"]
        with _running([programs / "postgres", *serving], server, signal.SIGINT, **who):
            yield server


@contextmanager
def mariadb():
    program = shutil.which("mariadbd", path=f"{os.environ['PATH']}:/usr/sbin")
    with _folder() as folder:
        common = ["--no-defaults", f"--datadir={folder}/data", "--innodb-log-file-size=16M"]
        common += ["--user=root"] if os.geteuid() == 0 else []
        making = ["--auth-root-authentication-method=normal", "--skip-test-db"]
        subprocess.run(["mariadb-install-db", *common, *making], check=True, capture_output=True)
        server = MariaDb(folder)
        serving = [f"--socket={folder}/socket", "--bind-address=127.0.0.1", f"--port={server.port}"]
        serving += ["--max-allowed-packet=1G"]
        serving += ["--character-set-server=utf8mb4", "--innodb-flush-log-at-trx-commit=0"]
        with _running([program, *common, *serving], server, signal.SIGKILL):
            server.run(None, "CREATE USER owner@localhost IDENTIFIED BY %s", PASSWORD)
            server.run(None, "GRANT ALL ON *.* TO owner@localhost")
            yield server
