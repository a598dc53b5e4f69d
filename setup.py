"""Map the top-level folders onto the `minuet` package and compile every Cython kernel in them."""

import multiprocessing
import os
import shutil
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

FOLDERS = {
    "minuet": "orchestrator",
    "minuet.graph": "graph",
    "minuet.subsolvers": "subsolvers",
    "minuet.strategies": "strategies",
    "minuet.configs": "configs",
}
HEADERS = Path("build", "pxd")
SHARED = "minuet.graph._cyutility"  # Cython's memoryview code, once for all: else it is most of each kernel's build
DIRECTIVES = {"language_level": 3, "boundscheck": False, "wraparound": False, "cdivision": True,
              "initializedcheck": False}  # fmt: skip


def sources(pattern: str) -> dict[str, Path]:
    """The files that match, by their dotted name in the package."""
    return {
        ".".join([package, *path.relative_to(folder).with_suffix("").parts]): path
        for package, folder in FOLDERS.items()
        for path in sorted(Path(folder).rglob(pattern))
    }


def mirror_headers() -> None:
    """Cython finds a cimported module by its dotted name and knows nothing of `package_dir`."""
    for name, path in sources("*.pxd").items():
        target = HEADERS.joinpath(*name.split(".")).with_suffix(".pxd")
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(path, target)


mirror_headers()
flags = [] if os.name == "nt" else ["-O2", "-g0", "-ftree-vectorize"]
kernels = [Extension(name, [path.as_posix()], extra_compile_args=flags) for name, path in sources("*.pyx").items()]
kernels.append(Extension(SHARED, ["_cyutility.c"], extra_compile_args=flags))
packages = [name.removesuffix(".__init__") for name in sources("__init__.py")]
setup(
    package_dir=FOLDERS,
    packages=packages,
    package_data={"": ["*.yaml", "*.pyi", "py.typed"]},
    include_package_data=False,
    ext_modules=cythonize(
        kernels,
        include_path=[str(HEADERS)],
        build_dir="build/c",
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
        nthreads=(os.cpu_count() or 0) if multiprocessing.get_start_method() == "fork" else 0,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
