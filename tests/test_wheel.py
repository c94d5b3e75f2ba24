import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

REPOSITORY = Path(__file__).parent.parent
INSTALLED_AS = {
    "daitss": "daitss",
    "formats": "daitss_formats",
    "storage_backends": "daitss_storage_backends",
    "action_plans": "daitss/action_plans",
    "schemas": "daitss/schemas",
}


def test_the_wheel_holds_every_file_of_the_source(tmp_path):
    source = tmp_path / "source"
    for folder in INSTALLED_AS:
        shutil.copytree(REPOSITORY / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    expected = {
        f"{name}/{path.relative_to(source / folder)}"
        for folder, name in INSTALLED_AS.items()
        for path in (source / folder).rglob("*")
        if path.is_file()
    }
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(REPOSITORY / name, source)

    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)

    [wheel] = source.glob("dist/*.whl")
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name} == expected
