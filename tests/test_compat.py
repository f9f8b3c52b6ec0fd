"""Old names, and pickles that an earlier release made."""

import pickle
import sys

import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone

from sklearn_dynsbm import DynamicNetwork, TemporalSBM, _compat

from .estimators import each_estimator, quick
from .networks import two_groups


def opened(cls, state):
    model = cls.__new__(cls)
    model.__setstate__(state)
    return model


@each_estimator
def test_a_parameter_that_a_pickle_lacks_gets_its_default(cls):
    state = cls(random_state=7).__getstate__()
    model = opened(cls, {"random_state": state["random_state"]})
    assert clone(model).get_params() == cls(random_state=7).get_params()
    assert repr(model) == f"{cls.__name__}(random_state=7)"


def test_a_renamed_attribute_answers_to_both_names():
    model = quick(TemporalSBM).fit(two_groups()[0])
    state = dict(model.__getstate__())
    means = state["rates_"] = state.pop("block_means_")
    state["_learnt"] = state["_learnt"] - {"block_means_"} | {"rates_"}
    old = opened(TemporalSBM, state)
    assert old.rates_ is old.block_means_ is means
    assert vars(old).keys() == vars(model).keys()
    assert old._learnt == model._learnt
    old.rates_ = 2 * means
    assert_array_equal(pickle.loads(pickle.dumps(old)).block_means_, 2 * means)
    assert_array_equal(old.fit(two_groups()[0]).rates_, means)
    assert not hasattr(TemporalSBM(), "rates_")


def test_a_subclass_keeps_the_old_names():
    class Mine(TemporalSBM):
        pass

    assert opened(Mine, {"rates_": 3}).block_means_ == 3


def test_a_moved_class_is_found_where_it_was(monkeypatch):
    reference = b"csklearn_dynsbm._gone\nNetwork\n."
    with pytest.raises(ModuleNotFoundError):
        pickle.loads(reference)
    monkeypatch.setattr(_compat, "MOVED", {"_gone.Network": "_network.DynamicNetwork"})
    _compat.restore_moved_classes()
    try:
        assert pickle.loads(reference) is DynamicNetwork
    finally:
        del sys.modules["sklearn_dynsbm._gone"]
