"""`python -m gridcast_pipeline.cli.remaking FILING FOLDER WORKERS` makes a filing's tables again, in the folder.

A later gridcast calls this in the software that a filing carries. So its name, its arguments and the fields
`software`, `defaults` and `different` of the JSON file that it leaves must never change.
"""

import json
import sys
from dataclasses import asdict
from pathlib import Path

from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.cli.progress import progress_display
from gridcast_pipeline.filing.rerun import OUTCOME, remake

if __name__ == "__main__":
    filing, folder, workers = sys.argv[1:]
    with progress_display() as progress:
        outcome = remake(Path(filing), PIPELINE, Path(folder), workers=int(workers), progress=progress)
    (Path(folder) / OUTCOME).write_text(json.dumps(asdict(outcome)))
