"""Copies a file from the last results where making it again would give the same bytes."""

import hashlib
import json
import operator
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from gridcast_pipeline.runtime.executors import Executor
from gridcast_pipeline.runtime.fingerprint import digest, software_sha256
from gridcast_pipeline.runtime.store import Store

RECORD = "published"


class Document(NamedTuple):
    sources: object
    """All that it depends on, besides the software."""
    make: Callable[[], bytes]


def write_or_reuse(
    documents: Mapping[str, Document], folder: Path, earlier: Path, store: Store, executor: Executor
) -> None:
    """The store records the hash of each file and of what it was made from, so an edited file is never reused."""
    try:
        known = dict(json.loads(store.recall(RECORD) or b"{}"))
    except (ValueError, TypeError):
        known = {}
    keys = {name: digest(software_sha256(), name, document.sources) for name, document in documents.items()}
    made, pending = {}, []
    for name, key in keys.items():
        content = (earlier / name).read_bytes() if key in known and (earlier / name).is_file() else b""
        if hashlib.sha256(content).hexdigest() == known.get(key):
            (folder / name).write_bytes(content)
            made[key] = known[key]
        else:
            pending.append(name)
    contents = executor(operator.call, [documents[name].make for name in pending]) if pending else ()
    for name, content in zip(pending, contents, strict=True):
        (folder / name).write_bytes(content)
        made[keys[name]] = hashlib.sha256(content).hexdigest()
    store.remember(RECORD, json.dumps(made).encode())
