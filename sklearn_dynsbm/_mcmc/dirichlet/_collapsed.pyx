"""The sweep of the sampler that works on block counts."""

cimport cython
from libc.math cimport pow

from .._random cimport uniform
from ._blocks cimport Blocks
from ._chain cimport Chain
from ._effects cimport EffectMoves
from ._labels cimport LabelMoves
from ._split_merge cimport SplitMerge

from ._community_moves import CommunityMoves
from ._level_moves import LevelMoves

_MOVES = ("community_split", "community_merge", "popularity_split", "popularity_merge")
# The share of the warm-up in which the likelihood rises to its full power. The rest
# lets the chain settle there, and learn which labels are restless.
cdef double COOLING_SHARE = 0.6
# The share of slice steps among those in the effects: enough to free an effect from a
# skewed tail. In the warm-up, where all may be far from their modes, there is no other.
cdef double SLICE_SHARE = 0.1


@cython.final
cdef class CollapsedChain(Chain):
    """A chain whose sweep makes the moves of a ``Schedule``."""

    cdef Blocks blocks
    cdef LabelMoves labels
    cdef EffectMoves effects
    cdef SplitMerge community_moves, level_moves
    cdef Py_ssize_t n_community_moves, n_level_moves, n_needed, n_warm_sweeps
    cdef double joint_share, first_power
    cdef bint single_site

    def __init__(self, Blocks state, schedule):
        super().__init__(state)
        self.blocks = state
        self.communities.prefers_moving = self.levels.prefers_moving = True
        self.n_community_moves = schedule.n_community_moves
        self.n_level_moves = schedule.n_level_moves
        self.joint_share, self.single_site = schedule.joint_share, schedule.single_site
        self.first_power = schedule.first_power
        if not self.state.has_popularity:
            self.n_level_moves, self.joint_share = 0, 0
        self.labels, self.effects = LabelMoves(state), EffectMoves(state)
        self.community_moves = CommunityMoves(state)
        self.level_moves = LevelMoves(state)

    def moves(self):
        counts = self.community_moves.counts() + self.level_moves.counts()
        return dict(zip(_MOVES, counts))

    cdef int sweep(self) except -1 nogil:
        cdef Py_ssize_t node
        # With one layer a joint step is never refused, and stands in for single ones.
        cdef bint is_gibbs = self.state.n_layers == 1, is_joint
        self.blocks.line.power = pow(
            self.first_power, max(1 - self.warmup_done / COOLING_SHARE, 0)
        )
        self.blocks.tabulate_all()
        for node in range(self.state.n_nodes):
            is_joint = uniform(self.rng) < self.joint_share
            if is_joint:
                self.labels.draw_jointly(node)
            if (
                self.single_site
                and not (is_joint and is_gibbs)
                and self.communities.is_due(node, self.rng)
            ):
                self.labels.draw_community(node)
        if self.single_site and self.state.has_popularity:
            self.labels.draw_levels(1 - is_gibbs * self.joint_share)
        if self.communities.is_adapting:
            # A proposal looks at two communities, so many need more; most of all
            # while the start is being repaired. After the warm-up the number is fixed.
            self.n_warm_sweeps += 1
            self.n_needed = self.communities.n // (2 if self.n_warm_sweeps < 50 else 8)
        for _ in range(max(self.n_community_moves, self.n_needed)):
            self.community_moves.propose()
            self.communities.draw_concentration(self.rng)
        for _ in range(self.n_level_moves):
            self.level_moves.propose()
            self.levels.draw_concentration(self.rng)
        return self.effects.draw_effects(1 if self.warmup_done < 1 else SLICE_SHARE)

    cdef double log_likelihood(self) except? 1 nogil:
        return self.blocks.log_likelihood()
