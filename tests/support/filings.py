"""Changes a filing as someone who knows its format would."""

import json

from gridcast_pipeline.results.filing import checksums, read_filing, seal_of
from tests.support.results import hashes


def seal_again(folder):
    """What someone who knows the format would do after an edit."""
    now, manifest = hashes(folder), json.loads((folder / "results/manifest.json").read_text())
    manifest["results"] = {name: now[f"results/{name}"] for name in manifest["results"]}
    (folder / "results/manifest.json").write_text(json.dumps(manifest))
    record, now = read_filing(folder), hashes(folder)
    record.files = {name: now[name] for name in record.files}
    (folder / "filing.json").write_text(record.model_dump_json())
    (folder / "SHA256SUMS").write_bytes(checksums(record, seal_of(folder)))


def edit_manifest(folder, change):
    path = folder / "results/manifest.json"
    manifest = json.loads(path.read_text())
    change(manifest)
    path.write_text(json.dumps(manifest))
