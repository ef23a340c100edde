"""The compiled kernels. Everything else is in pyproject.toml."""

import os
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError


class BuildKernels(build_ext):
    def openmp_flags(self):
        """The flag for OpenMP if a trial program links with it, and SKPIANO_NO_OPENMP is unset."""
        flags = ["/openmp" if self.compiler.compiler_type == "msvc" else "-fopenmp"]
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "trial.c")
            source.write_text("#include <omp.h>\nint main() { return omp_get_max_threads(); }\n")
            try:
                objects = self.compiler.compile([str(source)], folder, extra_postargs=flags)
                self.compiler.link_executable(objects, "trial", folder, extra_postargs=flags)
            except (CompileError, LinkError):
                return []
        return [] if os.environ.get("SKPIANO_NO_OPENMP") else flags

    def build_extensions(self):
        openmp = self.openmp_flags()
        # Without errno, loops with sqrt vectorise. No flag here ties the build to one processor.
        tuning = [] if self.compiler.compiler_type == "msvc" else ["-O3", "-fno-math-errno"]
        for extension in self.extensions:
            extension.extra_compile_args += tuning + openmp
            extension.extra_link_args += openmp
        super().build_extensions()

    def run(self):
        super().run()
        # In a clone, the source folder shadows the installed package, so it needs the kernels too.
        if not self.inplace:
            self.copy_extensions_to_source()


DIRECTIVES = {
    "boundscheck": False,  # each kernel checks shapes and indices once, at its border
    "cdivision": True,
    "initializedcheck": False,
    "language_level": 3,
    "wraparound": False,
}

setup(
    cmdclass={"build_ext": BuildKernels},
    ext_modules=cythonize(
        [
            Extension(".".join(path.with_suffix("").parts), [path.as_posix()])
            for path in sorted(Path("skpiano").rglob("*.pyx"))
        ],
        compiler_directives=DIRECTIVES,
    ),
)
