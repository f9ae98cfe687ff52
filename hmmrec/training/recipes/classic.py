"""Training a classic model."""

import random
from pathlib import Path

from hmmrec.language.ngram import count_trigrams
from hmmrec.language.tokens import grid_tokens, tree_tokens
from hmmrec.model.scores import Calibration, Evidence, Limits, Tuning
from hmmrec.storage.model_folder import write_model
from hmmrec.training.corpora.cache import array_file
from hmmrec.training.corpora.material import Material
from hmmrec.training.recipes.classic_hmms import train_hmms
from hmmrec.training.recipes.classic_relations import train_relations
from hmmrec.training.synthesis.formulas import PRIOR_RENAMING, Formulas

_START = Tuning(
    Evidence(segmentation=0.04, hmm_labels=0.07, second_look=1, relations=1, language=0.4, symbols=0, tokens=0),
    Limits(strokes=6, segmentations=5, segmentation_beam=4, labellings=30, trees=6, readings=100, beam=9),
    Calibration(miss=-2, miss_per_doubt=0.5, miss_per_size=0.8, symbol_slope=0.6, symbol_offset=0),
)
_MOST_EXPRESSIONS = 20000  # they are held in memory, and so small a model gains nothing from more
_SENTENCES_PER_FORMULA = 0.4


def train_classic(material: Material, out: Path, seed: int, jobs: int) -> None:
    """Write an untuned classic model to `out`. It learns symbols from expressions alone, which show their sizes."""
    expressions = list(material.expressions[:: 1 + len(material.expressions) // _MOST_EXPRESSIONS])
    labels, hmms = train_hmms(expressions, seed, jobs)
    relations = train_relations(expressions, seed)
    number = {label: index for index, label in enumerate(labels)}
    sentences = list({tree_tokens(example.labels, example.tree, number) for example in expressions})
    if count := int(_SENTENCES_PER_FORMULA * sum(map(len, material.formulas))):
        formulas = Formulas(material.formulas, labels, random.Random(seed))
        sentences += [grid_tokens(formulas.draw(PRIOR_RENAMING), number) for _ in range(count)]
    files = {"hmms.npz": hmms, "relations.npz": relations, "language.npz": {"trigrams": count_trigrams(sentences)}}
    manifest = {"kind": "classic", "labels": labels, **_START.to_manifest()}
    write_model(out, manifest, {name: array_file(arrays, compress=True) for name, arrays in files.items()})
