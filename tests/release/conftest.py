import os
import subprocess
import zipfile
from pathlib import Path

import pytest
from make_results import PLACEHOLDER


@pytest.fixture(scope="session")
def program():
    default = Path(__file__).parents[2] / "target/debug/chronodec"
    return os.path.abspath(os.environ.get("CHRONODEC_BIN", default))


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """The folder in which the release ran its commands."""
    folder = tmp_path_factory.mktemp("stored").resolve()
    zipfile.ZipFile(Path(__file__).with_name("results.zip")).extractall(folder)
    for path in [*folder.rglob("*.json"), *folder.rglob("*.toml")]:
        text = path.read_text(encoding="utf-8")
        path.write_text(text.replace(PLACEHOLDER, folder.as_posix()), encoding="utf-8")
    return folder


@pytest.fixture
def run(program, stored):
    def run(command, *more, **variables):
        words = [program, *command.split(), *map(str, more)]
        environment = os.environ | variables
        done = subprocess.run(words, cwd=stored, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    return run
