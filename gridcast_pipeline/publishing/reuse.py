"""Copies a file from the last results where making it again would give the same bytes."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path

from gridcast_pipeline.engine.fingerprint import digest, software_sha256
from gridcast_pipeline.publishing.manifest import file_sha256
from gridcast_pipeline.store.parts import Store

RECORD = "published"


class Reuse:
    """The store records the hash of each file and of what it was made from, so an edited file is never reused."""

    def __init__(self, store: Store, earlier: Path) -> None:
        self._store, self._earlier = store, earlier
        self._made: dict[str, str] = {}
        try:
            self._known: dict[str, str] = dict(json.loads(store.recall(RECORD) or b"{}"))
        except (ValueError, TypeError):
            self._known = {}

    def write(self, path: Path, sources: object, make: Callable[[Path], object]) -> None:
        """`sources` is all that the file depends on, besides the software."""
        key, old = digest(software_sha256(), path.name, sources), self._earlier / path.name
        content = old.read_bytes() if key in self._known and old.is_file() else b""
        if hashlib.sha256(content).hexdigest() == self._known.get(key):
            path.write_bytes(content)
        else:
            make(path)
        self._made[key] = file_sha256(path)

    def remember(self) -> None:
        self._store.remember(RECORD, json.dumps(self._made).encode())
