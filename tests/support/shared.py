"""The real studies, which are not part of the project. Tests that need them skip where they are absent."""

import os
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("GRIDCAST_SHARED", REPOSITORY.parent / "shared"))

needs_shared = pytest.mark.skipif(
    not (SHARED / "studies").is_dir(), reason="the real data is not at ../shared or $GRIDCAST_SHARED"
)
