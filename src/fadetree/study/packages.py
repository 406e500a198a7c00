"""The versions of the packages that some code uses, so that an upgrade reruns it."""

from collections.abc import Iterable
from functools import cache
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from pathlib import Path

from fadetree.support.sources import imported_names

# By the name that is imported, the distributions that can change a result.
_DISTRIBUTIONS = {
    "cvxpy": ["cvxpy", "clarabel"],
    "fadetree.logs.formats.excel": ["openpyxl"],
    "numba": ["numba", "llvmlite"],
    "sklearn": ["scikit-learn"],
} | {
    name: [name]
    for name in ("daqp", "h5py", "matplotlib", "numpy", "osqp", "pandas", "pyarrow", "scipy")
}


def installed_versions(ours: Iterable[Path], theirs: Iterable[Path] = ()) -> str:
    """Of those packages that our files import, and of any that the user's Python files do."""
    used = {package for name in _imports(ours) for package in _DISTRIBUTIONS.get(name, [])}
    for name in _imports(path for path in theirs if path.suffix == ".py" and path.is_file()):
        used |= {*_DISTRIBUTIONS.get(name, _providers().get(name, []))} - {"fadetree"}
    return " ".join(f"{package}=={_version(package)}" for package in sorted(used))


def _imports(files: Iterable[Path]) -> set[str]:
    names = {name for file in files for name in imported_names(file)}
    return names | {name.split(".")[0] for name in names}


_providers = cache(packages_distributions)


@cache
def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "absent"
