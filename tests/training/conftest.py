import pytest


@pytest.fixture(autouse=True, scope="module")
def empty_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HMMREC_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def small_batches(monkeypatch):
    for name, value in {
        "recognition_tasks._POOL": 60,
        "recognition_tasks._ITEMS": 100,
        "language._POOL": 125,
        "cuts._BATCH": 4,
        "words_task._POOL": 80,
        "words_task._FRAMES": 600,
        "sorter._STROKES": 200,
        "reviser._TOKENS": 512,
        "pictures.detector_task._POOL": 120,
    }.items():
        monkeypatch.setattr(f"hmmrec.training.networks.{name}", value)
