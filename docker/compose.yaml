# Set GRIDCAST_DB_PASSWORD and GRIDCAST_INPUTS first. docs/deployment.md has the rest.
name: gridcast

x-gridcast: &gridcast
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  restart: unless-stopped
  environment:
    GRIDCAST_STUDY: /data/inputs/${GRIDCAST_STUDY_FILE:-study.toml}
    GRIDCAST_OUT: /data/out
    GRIDCAST_LOGS: /data/out/logs
    GRIDCAST_SCHEDULER: ${GRIDCAST_SCHEDULER:-}
    GRIDCAST_WORKERS: ${GRIDCAST_WORKERS:-}
    GRIDCAST_REFRESH_CRON: ${GRIDCAST_REFRESH_CRON:-}
    GRIDCAST_SETTLE_SECONDS: ${GRIDCAST_SETTLE_SECONDS:-}
    GRIDCAST_DB_HOST: postgres
    GRIDCAST_DB_PORT: "5432"
    GRIDCAST_DB_PASSWORD: ${GRIDCAST_DB_PASSWORD:?Choose a password for the run history}
  volumes:
    - ${GRIDCAST_INPUTS:?Give the folder that holds the study and its files}:/data/inputs:ro
    - ${GRIDCAST_OUTPUT:-out}:/data/out

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_DB: gridcast
      POSTGRES_USER: gridcast
      POSTGRES_PASSWORD: ${GRIDCAST_DB_PASSWORD:?Choose a password for the run history}
    volumes:
      - history:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, "127.0.0.1", --username, gridcast]
      interval: 5s
      retries: 12

  webserver:
    <<: *gridcast
    command: [dagster-webserver, --host, "0.0.0.0", --port, "3000", --workspace, workspace.yaml]
    ports:
      # The UI has no login, so it is reachable from this machine alone.
      - "127.0.0.1:3000:3000"
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:3000/server_info')"]
      interval: 5s
      retries: 24
    depends_on:
      postgres: { condition: service_healthy }

  daemon:
    <<: *gridcast
    command: [dagster-daemon, run, --workspace, workspace.yaml]
    depends_on:
      # The webserver makes the history's tables, which two services must not do at once.
      webserver: { condition: service_healthy }

  dask-scheduler:
    <<: *gridcast
    profiles: [dask]
    command: [dask, scheduler, --host, "0.0.0.0", --port, "8786", --no-dashboard]

  dask-worker:
    <<: *gridcast
    profiles: [dask]
    command: [dask, worker, "tcp://dask-scheduler:8786", --nthreads, "1", --no-dashboard]
    depends_on: [dask-scheduler]

volumes:
  history:
  out:
