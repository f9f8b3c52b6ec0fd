/* What the vectorised loops share. Each part has a plain form for other compilers. */
#ifndef DYNSBM_SIMD_H
#define DYNSBM_SIMD_H

#include <stdint.h>

/* DYNSBM_CLONES compiles a function for AVX2 and for the baseline instruction set.
 * The loader picks one, so a wheel runs on any CPU. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define DYNSBM_CLONES __attribute__((target_clones("avx2", "default")))
#else
#define DYNSBM_CLONES
#endif

/* Ask for memory that is read at random, about DYNSBM_AHEAD reads before it is needed. */
#define DYNSBM_AHEAD 40
#if defined(__GNUC__)
#define DYNSBM_PREFETCH(address) __builtin_prefetch(address)
#else
#define DYNSBM_PREFETCH(address) ((void)(address))
#endif

/* `lanes` holds LANES floats, a divisor of 8, and `flags` their comparisons. */
#if defined(__GNUC__)
#if defined(__x86_64__)
#define LANES 8
#else
#define LANES 4
#endif
typedef float lanes __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t flags __attribute__((vector_size(4 * LANES)));
typedef int64_t words __attribute__((vector_size(4 * LANES)));
#define INLINE static inline __attribute__((always_inline))
#define PICK(mask, a, b) ((lanes)(((flags)(a) & (mask)) | ((flags)(b) & ~(mask))))
#if LANES == 8
#define INDICES ((flags){0, 1, 2, 3, 4, 5, 6, 7})
#define ANY(m) (((words)(m))[0] | ((words)(m))[1] | ((words)(m))[2] | ((words)(m))[3])
#else
#define INDICES ((flags){0, 1, 2, 3})
#define ANY(m) (((words)(m))[0] | ((words)(m))[1])
#endif
#else
#define LANES 1
typedef float lanes;
typedef int flags;
#define INLINE static inline
#define PICK(mask, a, b) ((mask) ? (a) : (b))
#define INDICES 0
#define ANY(m) (m)
#endif
#define AT(pointer) (*(lanes *)(pointer))

#endif
