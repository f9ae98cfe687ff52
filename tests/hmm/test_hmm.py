import itertools

import numpy as np
import pytest
from hmmlearn.hmm import GMMHMM
from scipy.stats import multivariate_normal

from hmmrec.hmm.choices import best_choices
from hmmrec.hmm.lattice import Emissions, best_segmentations, build_lattice
from hmmrec.hmm.mixtures import DiagonalMixtures, FullMixtures
from hmmrec.hmm.viterbi import IMPOSSIBLE, SymbolModels

STATES, COMPONENTS, DIMENSIONS, FRAMES = 4, 2, 3, 5


def left_to_right(rng):
    hmm = GMMHMM(STATES, COMPONENTS, covariance_type="diag")
    transitions = np.triu(rng.uniform(0.1, 1, (STATES, STATES))) * np.tri(STATES, k=2)
    hmm.startprob_, hmm.transmat_ = np.eye(STATES)[0], transitions / transitions.sum(axis=1, keepdims=True)
    hmm.weights_ = rng.dirichlet(np.ones(COMPONENTS), STATES)
    hmm.means_ = rng.normal(size=(STATES, COMPONENTS, DIMENSIONS))
    hmm.covars_ = rng.uniform(0.3, 2, (STATES, COMPONENTS, DIMENSIONS))
    return hmm


def log(probabilities):
    return np.where(probabilities > 0, np.log(np.maximum(probabilities, 1e-300)), IMPOSSIBLE)


@pytest.fixture(params=range(3))
def problem(request):
    """Three HMMs, the last two of one label, and four strokes of which any may follow any earlier one."""
    rng = np.random.default_rng(request.param)
    hmms = [left_to_right(rng) for _ in range(3)]
    start, transitions = (np.stack([log(getattr(h, name)) for h in hmms], -1) for name in ("startprob_", "transmat_"))
    models = SymbolModels(start, transitions, np.zeros((STATES, 3)), np.array([0, 1]), 2)  # hmmlearn ends anywhere
    states = DiagonalMixtures(
        np.stack([np.log(hmm.weights_.T) for hmm in hmms], -1),
        np.stack([hmm.means_.transpose(1, 0, 2) for hmm in hmms], -2),
        np.stack([hmm.covars_.transpose(1, 0, 2) for hmm in hmms], -2),
    )
    strokes, jumps = rng.normal(size=(4, FRAMES, DIMENSIONS)), rng.normal(size=(4, 4, DIMENSIONS))
    emissions = Emissions(
        states(strokes.reshape(-1, DIMENSIONS)).reshape(4, FRAMES, STATES, 3),
        [list(range(stroke + 1, 4)) for stroke in range(4)],
        lambda pairs: states(jumps[pairs[:, 0], pairs[:, 1]]),
    )
    return hmms, models, emissions, strokes, jumps


def test_every_group_scores_as_in_hmmlearns_viterbi(problem):
    hmms, models, emissions, strokes, jumps = problem
    lattice = build_lattice(emissions, models, most_strokes=4)
    assert len(lattice.groups) == 15
    for group, scores in zip(lattice.groups, lattice.scores, strict=True):
        frames = [strokes[group[0]]]
        for first, second in itertools.pairwise(group):
            frames += [jumps[first, second, None], strokes[second]]
        expected = [hmm.decode(np.concatenate(frames))[0] for hmm in hmms]
        assert scores == pytest.approx([expected[0], max(expected[1:])], abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_labels_that_share_an_hmm_score_as_if_each_had_a_copy(seed):
    rng = np.random.default_rng(seed)
    start, transitions, end = rng.normal(size=(3, 1)), rng.normal(size=(3, 3, 1)), rng.normal(size=(3, 1))
    strokes, jumps, labels = rng.normal(size=(7, 2, 3, 1)), rng.normal(size=(7, 7, 3, 1)), rng.normal(size=(7, 5))
    links = [list(range(stroke + 1, 7)) for stroke in range(7)]

    def lattice(copies, strokes, labels):
        models = SymbolModels(*(own.repeat(copies, -1) for own in (start, transitions, end)), np.arange(copies), 2)
        return build_lattice(Emissions(strokes, links, lambda pairs: jumps[*pairs.T], labels), models, 4)

    shared, copied = lattice(1, strokes, labels), lattice(5, strokes + labels[:, None, None] / 2, None)
    assert shared.groups == copied.groups
    np.testing.assert_allclose(shared.scores, copied.scores, atol=1e-6)


def test_a_pinned_group_is_the_only_one_with_its_strokes(problem):
    _, models, emissions, *_ = problem
    lattice = build_lattice(emissions, models, most_strokes=1, pinned=[(0, 3)])
    assert sorted(lattice.groups) == [(0, 3), (1,), (2,)]


@pytest.mark.parametrize("seed", range(10))
def test_a_beam_keeps_just_the_segmentations_that_lie_within_it(seed):
    groups = [group for size in (1, 2, 3) for group in itertools.combinations(range(5), size)]
    scores = np.random.default_rng(seed).normal(0, 2, len(groups)).tolist()
    every = best_segmentations(groups, scores, 100, np.inf)
    assert best_segmentations(groups, scores, 100, 3.0) == [own for own in every if own[0] >= every[0][0] - 3]


@pytest.mark.parametrize("seed", range(10))
def test_segmentations_are_the_best_exact_covers(seed):
    rng = np.random.default_rng(seed)
    longer = [group for size in (2, 3) for group in itertools.combinations(range(5), size) if rng.random() < 0.45]
    groups = [(stroke,) for stroke in range(5)] + longer
    scores = rng.normal(size=len(groups)).tolist()
    covers = [
        (sum(scores[index] for index in chosen), set(chosen))
        for size in range(1, 6)
        for chosen in itertools.combinations(range(len(groups)), size)
        if sorted(stroke for index in chosen for stroke in groups[index]) == list(range(5))
    ]
    expected = sorted(covers, key=lambda cover: -cover[0])[:6]
    found = best_segmentations(groups, scores, count=6, beam=np.inf)
    assert [(pytest.approx(score), set(chosen)) for score, chosen in found] == expected


@pytest.mark.parametrize("seed", range(10))
def test_choices_come_in_the_order_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    options = [sorted(rng.normal(size=rng.integers(1, 5)).tolist(), reverse=True) for _ in range(5)]
    expected = sorted(map(sum, itertools.product(*options)), reverse=True)[:30]
    found = list(best_choices(options, 30, np.inf))
    assert [score for score, _ in found] == pytest.approx(expected)
    assert [sum(own[ranks.get(i, 0)] for i, own in enumerate(options)) for _, ranks in found] == pytest.approx(expected)


def test_full_mixtures_give_scipys_density():
    rng = np.random.default_rng(0)
    roots, means, points = rng.normal(size=(2, 1, 3, 3)), rng.normal(size=(2, 1, 3)), rng.normal(size=(6, 3))
    covariances = roots @ roots.transpose(0, 1, 3, 2) + np.eye(3)
    expected = sum(
        w * multivariate_normal(means[i, 0], covariances[i, 0]).pdf(points) for i, w in enumerate((0.3, 0.7))
    )
    mixtures = FullMixtures(np.log([[0.3], [0.7]]), means, covariances)
    assert mixtures(points)[:, 0] == pytest.approx(np.log(expected), abs=1e-4)
