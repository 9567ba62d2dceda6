FROM python:3.11-slim

COPY pyproject.toml constraints.txt README.md LICENSE /source/
COPY gridcast_pipeline /source/gridcast_pipeline
COPY assets /source/assets
COPY schemas /source/schemas
RUN pip install --no-cache-dir -c /source/constraints.txt '/source[dask,postgres]' && rm -rf /source

RUN useradd --create-home --uid 1000 gridcast && install -d -o gridcast /opt/dagster /data/out
COPY --chown=gridcast docker/dagster.yaml workspace.yaml /opt/dagster/

USER gridcast
ENV DAGSTER_HOME=/opt/dagster
WORKDIR /opt/dagster
CMD ["gridcast", "--help"]
