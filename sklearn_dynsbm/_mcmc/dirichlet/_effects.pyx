"""Steps in the effects, given both partitions."""

import numpy as np

from libc.stdint cimport int32_t

from .._random cimport uniform
from ._blocks cimport ALL, Move
from ._chain cimport DISSOLVED, KEPT
from ._probit cimport Normal, draw_normal


cdef class EffectMoves(Move):
    """Labels and effects hold each other in place, so that plain draws of each in turn
    wander slowly. An overrelaxed step carries on in the direction that the labels took.
    It needs a posterior that is nearly normal where it stands; a slice step does not.
    """

    cdef double step(self, Normal prior, double x) noexcept nogil:
        if uniform(self.rng) < self.slice_share:
            return self.line.slice(prior, x, self.rng)
        return self.line.overrelax(prior, x, self.rng)

    cdef int draw_effects(self, double slice_share) except -1 nogil:
        cdef Py_ssize_t i
        cdef int32_t k, a
        cdef double effect
        self.slice_share = slice_share
        for i in range(self.communities.n):
            k = self.communities.slots[i]
            if self.communities.sizes[k] == 1:
                effect = draw_normal(self.rng, self.communities.prior)
            else:
                self.state.trace_community(k)
                effect = self.step(self.communities.prior, self.communities.effects[k])
            self.communities.effects[k] = effect
        if self.state.has_popularity:
            for i in range(self.levels.n):
                a = self.levels.slots[i]
                effect, self.levels.effects[a] = self.levels.effects[a], 0
                self.line.n_terms = 0
                self.state.add_partners(a, a)
                self.state.add_levels(a, a, 2, True)
                self.levels.effects[a] = self.step(self.levels.prior, effect)
            self.draw_offset()
        return self.draw_persistence() if self.state.has_lag else 0

    cdef int draw_offset(self) except -1 nogil:
        """Add x to every popularity and take 2x from every community effect.

        Only pairs across communities feel this, so where those are few it is a ridge
        that steps in one effect would take long to travel.
        """
        cdef double level_precision = self.levels.prior.precision
        cdef double community_precision = self.communities.prior.precision
        cdef Normal prior = Normal(
            0,
            self.levels.n * level_precision
            + 4 * self.communities.n * community_precision,
        )
        cdef Py_ssize_t i, j
        cdef double x
        self.line.n_terms = 0
        for i in range(self.levels.n):
            prior.mean -= level_precision * self.levels.effects[self.levels.slots[i]]
            for j in range(i + 1):
                self.state.add_levels(
                    self.levels.slots[i], self.levels.slots[j], 2, False
                )
        for i in range(self.communities.n):
            x = self.communities.effects[self.communities.slots[i]]
            prior.mean += 2 * community_precision * x
        prior.mean /= prior.precision
        x = self.step(prior, 0)
        for i in range(self.levels.n):
            self.levels.effects[self.levels.slots[i]] += x
        for i in range(self.communities.n):
            self.communities.effects[self.communities.slots[i]] -= 2 * x
        return 0

    cdef int draw_persistence(self) except -1 nogil:
        cdef Py_ssize_t i, j, c
        cdef int32_t a, b, k
        cdef double mean, kept, dissolved, effect
        cdef const double *counts
        self.line.n_terms = 0
        for i in range(self.levels.n):
            for j in range(i + 1):
                a, b = self.levels.slots[i], self.levels.slots[j]
                mean = self.levels.effects[a] + self.levels.effects[b]
                counts = self.state.cell(ALL, a, b)
                kept, dissolved = counts[KEPT], counts[DISSOLVED]
                for c in range(self.communities.n):
                    k = self.communities.slots[c]
                    counts = self.state.cell(k, a, b)
                    effect = self.communities.effects[k]
                    kept -= counts[KEPT]
                    dissolved -= counts[DISSOLVED]
                    self.line.add(counts[KEPT], counts[DISSOLVED], mean + effect, 1)
                self.line.add(kept, dissolved, mean, 1)
        self.state.persistence = self.step(
            self.state.persistence_prior, self.state.persistence
        )
        return 0

    def run(self, Py_ssize_t n_draws):
        """Draw community effects, popularities and persistence, with labels fixed."""
        cdef Py_ssize_t n_communities = self.communities.n, n_levels = self.levels.n
        cdef double[:, ::1] draws = np.empty((n_draws, n_communities + n_levels + 1))
        cdef Py_ssize_t draw, i
        with nogil:
            for draw in range(n_draws):
                self.draw_effects(1)
                for i in range(n_communities):
                    draws[draw, i] = self.communities.effects[self.communities.slots[i]]
                for i in range(n_levels):
                    draws[draw, n_communities + i] = (
                        self.levels.effects[self.levels.slots[i]]
                    )
                draws[draw, n_communities + n_levels] = self.state.persistence
        return np.split(draws, [n_communities, n_communities + n_levels], axis=1)
