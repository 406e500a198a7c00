"""Imports the copy of fadetree that belongs to this workflow, whether or not one is installed."""

import importlib.util
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def import_library() -> None:
    """Leave sys.path alone: the launcher's site-packages must not shadow a job's environment."""
    package = ROOT / "src" / "fadetree" if (ROOT / "src").is_dir() else ROOT.parent
    spec = importlib.util.spec_from_file_location("fadetree", package / "__init__.py")
    assert spec and spec.loader
    sys.modules["fadetree"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
