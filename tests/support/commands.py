"""Runs the installed `daitss` command, and installs test plugins for it."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

DAITSS = str(Path(sys.executable).with_name("daitss"))


def daitss(*arguments, status=0, env=None, stdin=None):
    """Run a command, and check its exit status and that no traceback reached the user."""
    done = subprocess.run(
        [DAITSS, *map(str, arguments)],
        capture_output=True,
        text=True,
        input=stdin or "",
        env={**os.environ, **(env or {})},
        timeout=170,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert status is None or done.returncode == status, done.stdout + done.stderr
    return done


def records(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def install_plugin(folder, module, source, entry_points):
    """Lay out a distribution of one module in `folder`. Returns the environment that makes it visible."""
    info = folder / f"{module}-1.0.dist-info"
    info.mkdir(parents=True)
    (folder / f"{module}.py").write_text(source)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(entry_points)
    return {"PYTHONPATH": str(folder)}


def eventually(condition, seconds=90):
    """Wait for something that another process does, and return it."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found
