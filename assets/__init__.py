"""The pipeline, stage by stage and by name, and what Dagster needs to run it.

Read `spine.py` first. `inputs.py`, `branches.py` and `optional.py` declare the stages that join the spine,
`pipeline.py` puts them all in order, and `results.py` is the last asset. The declarations import no Dagster, so that
workers and `gridcast verify` need none: `building.py` makes each one an asset. The other modules are resources, jobs,
automation and what the UI shows.
"""
