"""The small networks as the internals read them, and states that stand on them."""

import numpy as np
import pytest

from sklearn_dynsbm._community.data._contacts import read_contacts
from sklearn_dynsbm._community.data._frames import lifetimes
from sklearn_dynsbm._community.data._team import Team
from sklearn_dynsbm._community.data._weights import Weighting, weigh
from sklearn_dynsbm._community.model._counts import count_blocks
from sklearn_dynsbm._community.model._labels import modes, sure
from sklearn_dynsbm._community.model._objective import Evidence
from sklearn_dynsbm._community.search._inference import Inference
from sklearn_dynsbm._community.search._settings import Settings

from . import oracle
from .cases import KINDS, shaken, small

each_kind = pytest.mark.parametrize("kind", KINDS)


def contacts_of(net):
    return read_contacts(net, lifetimes(net), Team())


def inference_on(contacts, which=1.7, when=1.2, power=0.5):
    """Return inference under dispersions of so many typical edges."""
    data = weigh(contacts, Weighting(power, 0.5), Team())
    evidence = Evidence(data, which * data.entry_size, when * data.entry_size)
    return Inference(evidence, Settings(), Team())


def start(kind, n_clusters=0, **options):
    """Return inference on a small network, and its true or shaken clusters."""
    net, _, labels = small(kind)
    contacts = contacts_of(net)
    labels = shaken(labels, 2, n_clusters) if n_clusters else labels
    return inference_on(contacts, **options), contacts.by_cell(labels)


def labels_of(inference, state):
    """Return the (F, N) modes of a state."""
    return oracle.table(inference.evidence.data.contacts, modes(state.labels), -1)


def blurred(inference, state):
    """Return a state in which each cell has random doubt about up to two clusters."""
    rng, n_clusters = np.random.default_rng(0), len(state.blocks.n_modes)
    labels = sure(modes(state.labels))
    for row in labels:
        size = rng.integers(1, 4)
        others = 1 + rng.permutation(n_clusters - 1)[: size - 1]
        row["cluster"][1:size] = (row["cluster"][0] + others) % n_clusters
        row["proba"][:size] = -np.sort(-rng.dirichlet(np.ones(size)))
    blocks = count_blocks(inference.evidence.data, labels, n_clusters, Team())
    return state._replace(labels=labels, blocks=blocks)


def frozen(value):
    """Return the bytes of all the arrays and numbers in nested tuples."""
    if isinstance(value, tuple):
        return [frozen(part) for part in value]
    if hasattr(value, "__dataclass_fields__"):
        return [frozen(getattr(value, name)) for name in value.__dataclass_fields__]
    return value.tobytes() if isinstance(value, np.ndarray) else value
