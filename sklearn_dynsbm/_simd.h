/* DYNSBM_CLONES compiles a function for AVX2 and for the baseline instruction set.
 * The loader picks one, so a wheel runs on any CPU. Elsewhere the macro is empty. */
#ifndef DYNSBM_SIMD_H
#define DYNSBM_SIMD_H

#include <stdint.h>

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
#define DYNSBM_PREFETCH(address) ((void)0)
#endif

#endif
