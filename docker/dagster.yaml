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

# A run already uses every core, and runs of one study replace the same results.
concurrency:
  runs:
    max_concurrent_runs: 1

telemetry:
  enabled: false
nux:
  enabled: false
