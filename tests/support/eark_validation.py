"""Runs eark-validator, which has an environment of its own."""

import json
import subprocess
from pathlib import Path

PYTHON = Path(__file__).parents[2] / ".venv-eark" / "bin" / "python"
# On being imported it downloads four vocabularies. It has copies of them, which it is given instead.
_PROGRAM = """
import importlib.util, pathlib, sys, urllib.request
copies = pathlib.Path(importlib.util.find_spec("eark_validator").origin).parent / "ipxml/resources/vocabs"
urllib.request.urlopen = lambda url: (copies / url.rpartition("/")[2]).open("rb")
from eark_validator.packages import PackageValidator
print(PackageValidator(pathlib.Path(sys.argv[1])).validation_report.model_dump_json())
"""


def eark_errors(folder):
    done = subprocess.run([PYTHON, "-c", _PROGRAM, folder], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    assert report["metadata"], report["structure"]
    parts = (report["structure"], *report["metadata"].values())
    return [each for part in parts for each in part["messages"] if each["severity"].lower() == "error"]
