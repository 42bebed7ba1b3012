"""Build the C extensions. Without a compiler the package still installs, and runs more slowly."""

import os
import sysconfig
from pathlib import Path

from setuptools import Extension, setup

# MinGW's gcc misaligns the vectors that it spills to the stack, and the kernel has Win32 threads there.
KERNEL_FLAG = "-Wa,-muse-unaligned-vector-move" if os.name == "nt" else "-pthread"

# One build serves every Python from 3.11 on, except a free-threaded one, which has no limited API.
LIMITED_API = not sysconfig.get_config_var("Py_GIL_DISABLED")


def extension(name: str, folder: str, *flags: str) -> Extension:
    """Return the optional extension that is made of a folder's C files."""
    return Extension(
        name,
        sources=sorted(path.as_posix() for path in Path(folder).glob("*.c")),
        depends=sorted(path.as_posix() for path in Path(folder).glob("*.h")),
        # No -march: each path names its own instructions, so one build runs on any processor.
        extra_compile_args=["-std=gnu11", "-O3", "-g0", "-fvisibility=hidden", *flags],
        extra_link_args=list(flags),
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if LIMITED_API else [],
        py_limited_api=LIMITED_API,
        optional=True,
    )


setup(
    ext_modules=[
        extension("zerobell.extractor.kernel._kernel", "zerobell/extractor/kernel", KERNEL_FLAG),
        extension("zerobell.protocol.rounds.sampler._compiled", "zerobell/protocol/rounds/sampler"),
        extension("zerobell.certification.solvers._compiled", "zerobell/certification/solvers"),
        extension("zerobell.certification.attacks._compiled", "zerobell/certification/attacks"),
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if LIMITED_API else {},
)
