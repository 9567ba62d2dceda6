"""Each stage's result, kept under the fingerprint of the run's software, settings and inputs.

A later asset can only find results that were made from exactly what the study is now, so old and new cannot mix.
"""

from gridcast_pipeline.engine.results import Result
from gridcast_pipeline.engine.runner import Run, recall
from gridcast_pipeline.errors import StoreError


def save_result(run: Run, stage: str, result: Result) -> None:
    run.store.remember(f"runs/{run.fingerprint}/{stage}", result.model_dump_json().encode())


def load_result(run: Run, stage: str) -> Result:
    if stage in run.started:
        return run.started[stage].result()
    result = recall(run.store, f"runs/{run.fingerprint}/{stage}")
    if result is None:
        raise StoreError(
            f"{stage} has not been made from the study's present inputs and settings, or failed its check. "
            "Materialise all assets: work that is unchanged is reused."
        )
    return result
