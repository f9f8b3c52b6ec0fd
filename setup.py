"""Compile the Cython kernels. Everything else is in pyproject.toml.

SKLEARN_DYNSBM_BOUNDSCHECK=1 checks every array access in the kernels.
SKLEARN_DYNSBM_FLAGS adds flags for the compiler and the linker, after our own.
"""

import gc
import hashlib
import multiprocessing
import os
import re
import shutil
import sys
import sysconfig
from importlib.metadata import version
from importlib.util import resolve_name
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("sklearn_dynsbm")
# Cython's memoryview code is compiled once, in this module, and not in every kernel.
SHARED = "sklearn_dynsbm._cyutility"
KEPT = Path("build", "kernels")
CHECKED = os.environ.get("SKLEARN_DYNSBM_BOUNDSCHECK") == "1"
EXTRA_FLAGS = os.environ.get("SKLEARN_DYNSBM_FLAGS", "").split()
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "show_performance_hints": not CHECKED,
    # No kernel needs these, and each adds code to all of them.
    "auto_pickle": False,
    "binding": False,
    "optimize.unpack_method_calls": False,
}

# A body runs to the next declaration, as Cython does not indent all inner braces.
C_FUNCTION = re.compile(r"(?ms)^static ([^;={}]*\))\s\{$(.*?)(?=^static |\Z)")
HOLDS_GIL = re.compile(r'RefNannySetupContext\(".*", 0\)')
LOOP = re.compile(r"for \(__pyx_[tv]_|while \(1\)")
GLUE_MACRO = """\
#if defined(__clang__)
#define DYNSBM_GLUE __attribute__((optnone))
#elif defined(__GNUC__)
#define DYNSBM_GLUE __attribute__((optimize("O0")))
#else
#define DYNSBM_GLUE
#endif
"""


def mark_glue(source: Path) -> None:
    """Spare the optimiser those functions of a C file that only handle Python objects.

    They are most of what Cython writes. Of our own functions, only those count that
    are called with the GIL and have no loop but over Python objects.
    """

    def mark(function: re.Match[str]) -> str:
        head, body = function.groups()
        if re.search(r"__pyx_(fuse_\w+)?p?f_", head):
            glue = HOLDS_GIL.search(body) and not LOOP.search(body)
        else:
            glue = re.search("PyObject|__pyx_mstatetype", head)
        return f"DYNSBM_GLUE {function[0]}" if glue else function[0]

    # Cython overwrites only a file that begins with its own first line.
    first, _, code = source.read_text("utf-8").partition("\n")
    source.write_text(f"{first}\n{GLUE_MACRO}{C_FUNCTION.sub(mark, code)}", "utf-8")


def cimported(source: Path) -> set[Path]:
    """Return a Cython file and the package's .pxd files that it reads, at any depth."""
    found, left = set(), [source, source.with_suffix(".pxd")]
    while left:
        if (path := left.pop()) not in found and path.exists():
            found.add(path)
            for name in re.findall(r"from (\S+) cimport", path.read_text("utf-8")):
                module = resolve_name(name, ".".join(path.parent.parts))
                left.append(Path(*module.split(".")).with_suffix(".pxd"))
    return found


class BuildKernels(build_ext):
    """Compile only the kernels of which build/kernels has no current copy.

    Times of files cannot tell which, as pip gives every build new folders and a new
    NumPy. So a copy is named by a hash of all that went into it.
    """

    def kept_copy(self, extension: Extension) -> Path:
        files = {Path("setup.py"), *PACKAGE.rglob("*.h")}.union(
            *(cimported(Path(source)) for source in extension.sources)
        )
        inputs = (
            [path.read_bytes() for path in sorted(files)],
            [version(name) for name in ("Cython", "numpy", "scipy")],
            [getattr(self.compiler, tool, "") for tool in ("compiler_so", "linker_so")],
            [sysconfig.get_config_var("EXT_SUFFIX"), CHECKED, EXTRA_FLAGS],
        )
        digest = hashlib.sha256(repr(inputs).encode()).hexdigest()
        return KEPT / extension.name / digest[:16]

    def build_extensions(self) -> None:
        self.copies = {each.name: self.kept_copy(each) for each in self.extensions}
        stale = {e.name: e for e in self.extensions if not self.copies[e.name].exists()}
        # Workers that are not forked would run this file again.
        forks = multiprocessing.get_start_method() == "fork"
        # Cython makes many objects that last, which the collector would search in vain.
        gc.set_threshold(200_000)
        for translated in cythonize(
            list(stale.values()),
            force=True,
            shared_utility_qualified_name=SHARED,
            nthreads=os.cpu_count() if forks else 0,
            build_dir="build/c",
            compiler_directives=DIRECTIVES,
        ):
            stale[translated.name].sources = translated.sources
            if translated.name != SHARED:
                mark_glue(Path(translated.sources[0]))
        super().build_extensions()

    def build_extension(self, extension: Extension) -> None:
        copy = self.copies[extension.name]
        target = Path(self.get_ext_fullpath(extension.name))
        target.unlink(missing_ok=True)
        if copy.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(copy, target)
            return
        super().build_extension(extension)
        shutil.rmtree(copy.parent, ignore_errors=True)
        copy.parent.mkdir(parents=True)
        # An interrupted build must leave no half of a file under a valid name.
        Path(shutil.copy(target, copy.with_suffix(".part"))).replace(copy)


def flags(level: str) -> dict[str, list[str]]:
    """Return an extension's flags, given its level of optimisation in GCC and Clang."""
    # Without fused multiply-adds a kernel rounds alike on every instruction set.
    own = ["/O2"] if sys.platform == "win32" else [level, "-g0", "-ffp-contract=off"]
    return {"extra_compile_args": own + EXTRA_FLAGS, "extra_link_args": EXTRA_FLAGS}


kernels = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[np.get_include(), str(PACKAGE / "_numerics"), str(source.parent)],
        library_dirs=[str(Path(np.get_include()).parents[1] / "random" / "lib")],
        libraries=["npyrandom"],
        define_macros=[
            ("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION"),
            ("CYTHON_USE_PYLONG_INTERNALS", "0"),
        ],
        **flags("-O3"),
    )
    for source in sorted(PACKAGE.rglob("*.pyx"))
]

setup(
    ext_modules=[Extension(SHARED, sources=[], **flags("-O1")), *kernels],
    cmdclass={"build_ext": BuildKernels},
    options={"build_ext": {"parallel": os.cpu_count()}},
)
