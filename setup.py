"""Builds one extension for each ``.pyx`` file under ``src/ipgfast/_core``.

A ``.pyx`` file names the C files that it needs in a ``# distutils: sources`` line.
``IPGFAST_SANITIZE=1`` builds with bounds checks, AddressSanitizer and UBSan: see .ci/sanitize.
"""

import copy
import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SANITIZE = os.environ.get("IPGFAST_SANITIZE") == "1"

if sys.platform == "win32":
    compile_args, link_args = ["/O2", "/std:c11"], []
elif SANITIZE:
    link_args = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    compile_args = ["-std=c11", "-O1", "-g1", "-fno-omit-frame-pointer", "-fno-wrapv", *link_args]
else:
    compile_args, link_args = ["-std=c11", "-O3", "-g0", "-fvisibility=hidden"], []


class ParallelBuild(build_ext):
    """Builds on every core. Extensions share C files, so each gets a folder for its objects."""

    def finalize_options(self):
        super().finalize_options()
        self.parallel = self.parallel or sys.platform != "win32"

    def build_extension(self, extension):
        own = copy.copy(self)
        own.build_temp = os.path.join(self.build_temp, extension.name)
        build_ext.build_extension(own, extension)


extensions = [
    Extension(
        ".".join(source.with_suffix("").parts[1:]),
        [source.as_posix()],
        include_dirs=["csrc"],
        extra_compile_args=compile_args,
        extra_link_args=link_args,
    )
    for source in sorted(Path("src/ipgfast/_core").rglob("*.pyx"))
]

setup(
    cmdclass={"build_ext": ParallelBuild},
    # An ordinary build must never take a sanitized extension for its own, up to date.
    options={"build": {"build_base": "build/checked" if SANITIZE else "build"}},
    ext_modules=cythonize(
        extensions,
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
    ),
)
