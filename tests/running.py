"""Processes that tests start, and a little data for them."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

CENSUS = "period,species,head\n2023,sheep,{}\n"
HEAD = "SELECT sum(head) FROM livestock"


def environment(tmp_path, **more):
    """Return an environment that knows no Prefect server, with its home folders in `tmp_path`."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT")}
    homes = {"XDG_CACHE_HOME": str(tmp_path / "cache"), "PREFECT_HOME": str(tmp_path / "prefect")}
    return kept | homes | more


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return result


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def started(log, *arguments, env=None):
    """Run Python with its output in a file, and end it and its children afterwards."""
    with log.open("w") as output:
        command = [sys.executable, *map(str, arguments)]
        process = psutil.Popen(
            command, env=env, cwd=log.parent, stdout=output, stderr=subprocess.STDOUT
        )
    try:
        yield process
    finally:
        if process.poll() is None:
            for each in (*process.children(recursive=True), process):
                with suppress(psutil.NoSuchProcess):
                    each.kill()
            process.wait()
        print(f"--- {log.name}\n{log.read_text()}")


@contextmanager
def analyst(path):
    """Give a function that runs SQL in another process, on a connection that stays open."""
    program = (
        "import duckdb, sys\n"
        "db = duckdb.connect(sys.argv[1])\n"
        "for line in sys.stdin: print(db.execute(line).fetchall(), flush=True)\n"
        "db.close()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", program, path], **pipes) as process:

        def ask(statement):
            print(statement, file=process.stdin, flush=True)
            answer = process.stdout.readline().strip()
            assert answer, f"{statement} failed"
            return answer

        ask.kill = process.kill
        ask("SELECT 1")
        yield ask
