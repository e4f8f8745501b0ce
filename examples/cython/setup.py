"""Build with: python setup.py build_ext --inplace"""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

import oneshot_fast

openmp = {"extra_compile_args": ["-fopenmp"], "extra_link_args": ["-fopenmp"]}
# Cython finds an ordinary install by itself, but not an editable one.
packages = str(Path(oneshot_fast.__file__).parents[1])
extension = Extension("monte_carlo", ["monte_carlo.pyx"], **openmp)
setup(ext_modules=cythonize(extension, include_path=[packages]), py_modules=[])
