import json
import shutil

import pytest

from hmmrec.batch import packed_recognizer
from hmmrec.errors import ModelError


def test_a_worker_with_another_model_of_hands_is_refused_for_a_guest_too(tmp_path, monkeypatch):
    packed = packed_recognizer.pack(None, "all", None)
    manifest = shutil.copytree(packed_recognizer.SHIPPED / "hands", tmp_path / "hands") / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"steps": 1}))
    monkeypatch.setattr(packed_recognizer, "SHIPPED", tmp_path)
    monkeypatch.setattr(packed_recognizer, "use_one_thread", lambda: None)
    with pytest.raises(ModelError, match="differs from this machine's"):
        packed_recognizer._unpack.__wrapped__(packed)
