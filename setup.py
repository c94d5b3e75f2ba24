"""Lists the packages: setuptools cannot discover folders that install under another name."""

from setuptools import find_packages, setup

INSTALLED_AS = {
    "daitss": "daitss",
    "formats": "daitss_formats",
    "storage_backends": "daitss_storage_backends",
    "action_plans": "daitss.action_plans",
    "schemas": "daitss.schemas",
}

setup(
    package_dir={name: folder for folder, name in INSTALLED_AS.items()},
    packages=[
        package
        for folder, name in INSTALLED_AS.items()
        for package in (name, *(f"{name}.{inner}" for inner in find_packages(folder)))
    ],
)
