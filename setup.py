"""Builds the Cython modules of src/ into the cpgen package.

CPGEN_OPENMP=0 builds without threads, CPGEN_ABI3=0 for one Python version only, and
CPGEN_CHECKED=1 with bounds checks, AddressSanitizer and UBSan.
"""

import os
import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

SOURCE = Path("src")
CHECKED = os.environ.get("CPGEN_CHECKED") == "1"
OPENMP = os.environ.get("CPGEN_OPENMP") != "0"
ABI3 = os.environ.get("CPGEN_ABI3") != "0" and not sysconfig.get_config_var("Py_GIL_DISABLED")
GENERATED = Path("build", "checked" if CHECKED else "cython")

# Neither -ffast-math nor -march=native: one changes the host process, the other ties the wheel
# to its builder. These three flags are all that the loops need to vectorise.
UNIX_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]


class BuildExtensions(build_ext):
    def build_extensions(self) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        compile_flags, link_flags = (["/O2"], []) if msvc else (list(UNIX_FLAGS), [])
        if OPENMP and msvc:
            compile_flags.append("/openmp")
        elif OPENMP and self.has_openmp():
            compile_flags.append("-fopenmp")
            link_flags.append("-fopenmp")
        if CHECKED:
            compile_flags += [*SANITIZERS, "-O1", "-g1", "-UNDEBUG"]
            link_flags += SANITIZERS
        for extension in self.extensions:
            extension.extra_compile_args = compile_flags
            extension.extra_link_args = link_flags
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()

    def has_openmp(self) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text("#include <omp.h>\nint main(void) { return !omp_get_max_threads(); }")
            try:
                objects = self.compiler.compile([str(probe)], folder, extra_postargs=["-fopenmp"])
                self.compiler.link_executable(objects, "probe", folder, extra_postargs=["-fopenmp"])
            except (CompileError, LinkError):
                print("cpgen: no OpenMP, so this build runs on one thread", file=sys.stderr)
                return False
        return True


def module_of(path: Path) -> str:
    """The two sources at the top of src/ go in cpgen itself, and all others in cpgen._native."""
    return f"cpgen.{path.stem}" if path.parent == SOURCE else f"cpgen._native.{path.stem}"


def headers_of(path: Path) -> list[Path]:
    """Other modules see only the kernels' types, so a change to a kernel rebuilds just one."""
    shared = [*SOURCE.glob("runtime/*.h"), SOURCE / "kernels" / "types.h"]
    return sorted({*shared, *path.parent.glob("*.h")})


def extensions() -> list[Extension]:
    # Cython resolves a cimport by folder, so the declarations are laid out as their modules are.
    declarations = GENERATED / "include" / "cpgen"
    (declarations / "_native").mkdir(parents=True, exist_ok=True)
    for package in (declarations, declarations / "_native"):
        (package / "__init__.pxd").open("a").close()
    shutil.copy2("cpgen/capi.pxd", declarations)
    for path in SOURCE.rglob("*.pxd"):
        shutil.copy2(path, declarations.parent / f"{module_of(path).replace('.', '/')}.pxd")
    modules = [
        Extension(
            module_of(path),
            [path.as_posix(), *(own.as_posix() for own in path.parent.glob("*.c"))],
            include_dirs=[str(SOURCE)],
            depends=[header.as_posix() for header in headers_of(path)],
            define_macros=[("Py_LIMITED_API", "0x030B0000")] if ABI3 else [],
            py_limited_api=ABI3,
        )
        for path in sorted(SOURCE.rglob("*.pyx"))
    ]
    return cythonize(
        modules,
        nthreads=os.cpu_count() if sys.platform == "linux" else 0,
        build_dir=str(GENERATED),
        include_path=[str(declarations.parent)],
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "cpow": True,
            "auto_pickle": False,
            "freethreading_compatible": True,
        },
    )


setup(
    ext_modules=extensions(),
    cmdclass={"build_ext": BuildExtensions},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if ABI3 else {},
)
