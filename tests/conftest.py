import os
import shutil
import tarfile
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("HMMREC_DATA", ROOT.parent / "shared" / "data"))

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _home_of_the_run(tmp_path_factory):
    """No test sees the user's own library or profiles."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HMMREC_HOME", str(home := tmp_path_factory.mktemp("home")))
        yield home


@pytest.fixture(autouse=True)
def _no_stored_readings(_home_of_the_run):
    """Tests replace steps of reading, so one test's readings must not reach the next."""
    yield
    shutil.rmtree(_home_of_the_run / "library", ignore_errors=True)


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    """Return a function from a corpus's name to its folder, which skips the test where the corpus is absent."""
    unpacked = tmp_path_factory.mktemp("corpora")

    def folder(name):
        if (DATA / name).is_dir():
            return DATA / name
        archive = DATA / f"{name}.tar.xz"
        if not archive.is_file():
            pytest.skip(f"the corpus {name} is not in {DATA}; set HMMREC_DATA")
        if not (unpacked / name).is_dir():
            with tarfile.open(archive) as tar:
                tar.extractall(unpacked, filter="data")
        return unpacked / name

    return folder


@pytest.fixture(scope="session")
def recognizer():
    import hmmrec

    return hmmrec.Recognizer()
