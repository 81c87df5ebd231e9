"""Builds one extension for each ``.pyx`` file under ``src/ipgfast/_core``.

A ``.pyx`` file names the C files that it needs in a ``# distutils: sources`` line.
``IPGFAST_SANITIZE=1`` builds with bounds checks, AddressSanitizer and UBSan: see .ci/sanitize.
"""

import copy
import os
import sys
import threading
from collections import defaultdict
from functools import partial
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SANITIZE = os.environ.get("IPGFAST_SANITIZE") == "1"

#: Cython's own helpers, such as memoryviews, are compiled once, into this extension.
SHARED = "ipgfast._core._cyutility"

# The C that Cython writes is long and mostly glue. Its lower level halves the time to compile it.
if sys.platform == "win32":
    kernel_args = binding_args = ["/O2", "/std:c11"]
    link_args = []
elif SANITIZE:
    link_args = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    kernel_args = ["-std=c11", "-O1", "-g1", "-fno-omit-frame-pointer", "-fno-wrapv", *link_args]
    binding_args = [*kernel_args, "-O0"]
else:
    kernel_args, link_args = ["-std=c11", "-O3", "-g0", "-fvisibility=hidden"], []
    binding_args = [*kernel_args, "-O2", "-ftree-vectorize"]


class ParallelBuild(build_ext):
    """Builds on every core, and compiles a C file once, however many extensions name it."""

    def finalize_options(self):
        super().finalize_options()
        self.parallel = self.parallel or sys.platform != "win32"
        self._objects, self._locks = {}, defaultdict(threading.Lock)

    def build_extension(self, extension):
        own = copy.copy(self)
        own.compiler = copy.copy(self.compiler)
        own.compiler.compile = partial(self._compile, own.compiler)
        build_ext.build_extension(own, extension)

    def _compile(self, compiler, sources, **options):
        for source in sources:
            with self._locks[source]:
                if source not in self._objects:
                    is_kernel = Path(source).parts[0] == "csrc"
                    options["extra_postargs"] = kernel_args if is_kernel else binding_args
                    (self._objects[source],) = type(compiler).compile(compiler, [source], **options)
        return [self._objects[source] for source in sources]


def extensions():
    extension = partial(Extension, include_dirs=["csrc"], extra_link_args=link_args)
    bindings = [
        extension(".".join(source.with_suffix("").parts[1:]), [source.as_posix()])
        for source in sorted(Path("src/ipgfast/_core").rglob("*.pyx"))
    ]
    return cythonize(
        [extension(SHARED, []), *bindings],
        shared_utility_qualified_name=SHARED,
        nthreads=min(os.cpu_count() or 1, 8) if sys.platform == "linux" else 0,
        build_dir="build/checked" if SANITIZE else "build/cython",
        include_path=["src"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": SANITIZE,
            "initializedcheck": SANITIZE,
            "wraparound": False,
            "cdivision": True,
            "show_performance_hints": not SANITIZE,
        },
    )


if __name__ == "__main__":  # Cython's worker processes may import this file
    setup(
        cmdclass={"build_ext": ParallelBuild},
        # An ordinary build must never take a sanitized extension for its own, up to date.
        options={"build": {"build_base": "build/checked" if SANITIZE else "build"}},
        ext_modules=extensions(),
    )
