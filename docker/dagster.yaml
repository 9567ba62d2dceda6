storage:
  postgres:
    postgres_db:
      scheme: postgresql+psycopg2
      hostname: { env: GRIDCAST_DB_HOST }
      port: { env: GRIDCAST_DB_PORT }
      db_name: gridcast
      username: gridcast
      password: { env: GRIDCAST_DB_PASSWORD }

# The daemon launches runs, and the webserver shows their logs, so both must see them.
compute_logs:
  module: dagster._core.storage.local_compute_log_manager
  class: LocalComputeLogManager
  config:
    base_dir: { env: GRIDCAST_LOGS }

# Each run holds a lock there, by which the daemon tells that a restart has killed it, and frees the queue.
local_artifact_storage:
  module: dagster._core.storage.root
  class: LocalArtifactStorage
  config:
    base_dir: { env: GRIDCAST_LOGS }
run_monitoring:
  enabled: true
  poll_interval_seconds: 15

# Its Terminate goes through the history, as the webserver cannot reach a process in the daemon's container.
run_launcher:
  module: gridcast_pipeline.assets.liveness
  class: Launcher

# A run already uses every core, and runs of one study replace the same results.
concurrency:
  runs:
    max_concurrent_runs: 1

telemetry:
  enabled: false
nux:
  enabled: false
