"""Compile the Cython kernels. Everything else is in pyproject.toml.

SKLEARN_DYNSBM_BOUNDSCHECK=1 checks every array access in the kernels.
SKLEARN_DYNSBM_FLAGS adds flags for the compiler and the linker, after our own.
"""

import multiprocessing
import os
import sys
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGE = Path("sklearn_dynsbm")
SIMD = PACKAGE / "_numerics" / "_simd.h"
# Cython's memoryview code is compiled once, in this module, and not in every kernel.
SHARED = "sklearn_dynsbm._cyutility"
CHECKED = os.environ.get("SKLEARN_DYNSBM_BOUNDSCHECK") == "1"
# Without fused multiply-adds a kernel rounds alike on every instruction set.
FLAGS = ["/O2"] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off"]
EXTRA_FLAGS = os.environ.get("SKLEARN_DYNSBM_FLAGS", "").split()
OPTIONS = {"extra_compile_args": FLAGS + EXTRA_FLAGS, "extra_link_args": EXTRA_FLAGS}

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[np.get_include(), str(SIMD.parent), str(source.parent)],
        library_dirs=[str(Path(np.get_include()).parents[1] / "random" / "lib")],
        depends=[SIMD.as_posix()],
        libraries=["npyrandom"],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        **OPTIONS,
    )
    for source in sorted(PACKAGE.rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        [Extension(SHARED, sources=[], **OPTIONS), *extensions],
        shared_utility_qualified_name=SHARED,
        # Workers that are not forked would run this file again.
        nthreads=os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0,
        build_dir="build/checked" if CHECKED else "build/unchecked",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "show_performance_hints": not CHECKED,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
