"""Imports are a good part of a small deposit's time, so a command loads none of the workers' code."""

import subprocess
import sys

WORKERS = {"daitss.workflows.ingest.storing", "daitss.workflows.preprocessing.preprocessing", "jinja2"}


def test_handing_a_deposit_over_loads_nothing_that_reads_stores_or_reports_it():
    script = "import sys, daitss.access.deposits.deposits; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, text=True)
    assert not WORKERS & set(done.stdout.split())
