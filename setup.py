"""Builds each `csrc/NAME.pyx` into the extension module `performability._kernels.NAME`.

`PERFORMABILITY_CHECKED=1` turns on Cython's bounds checks and the C++ library's assertions.
"""

import os
import sys
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("PERFORMABILITY_CHECKED") == "1"

if sys.platform == "win32":
    FLAGS = ["/std:c++17", "/O2", "/fp:precise"]
else:
    # Every fused multiply-add is written out, so that a row's result does not depend on which
    # copy of a loop the compiler happened to give it.
    FLAGS = ["-std=c++17", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-strict-aliasing"]
    FLAGS += ["-g", "-D_GLIBCXX_ASSERTIONS"] if CHECKED else ["-g0"]

extensions = [
    Extension(
        f"performability._kernels.{source.stem}",
        [source.as_posix()],
        depends=[header.as_posix() for header in sorted(Path("csrc").glob("*.h"))],
        include_dirs=["csrc", np.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=FLAGS,
        language="c++",
    )
    for source in sorted(Path("csrc").glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/checked" if CHECKED else "build/cython",
        include_path=["src"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count() or 1}},
)
