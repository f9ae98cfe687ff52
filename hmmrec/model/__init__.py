"""Models: folders that supply the scores which the search uses."""

import os

from hmmrec.model.scores import Model
from hmmrec.storage.model_folder import ModelFolder


def load_model(model: str | os.PathLike[str] | None, crohme: bool = False) -> Model:
    """Return a shipped model by name, the model in a folder, or the most accurate shipped model.

    crohme: it is to read with CROHME's vocabulary, for which it may have weights of its own.
    """
    folder = ModelFolder.find(model)
    if folder.kind == "classic":
        from hmmrec.model.classic import ClassicModel

        return folder.checked(ClassicModel)
    from hmmrec.model.neural import NeuralModel

    return folder.checked(lambda opened: NeuralModel(opened, crohme))
