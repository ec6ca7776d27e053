# One image for Prefect's server, its workers and Dask's. Untried: it has only been checked as text.
#   docker build -f deployments/Dockerfile -t stocktake .
FROM python:3.11-slim

COPY pyproject.toml requirements.txt README.md LICENSE /src/
COPY app /src/app
COPY deployments /src/deployments
COPY flows /src/flows
COPY tasks /src/tasks
COPY analysis /src/analysis
COPY pipeline /src/pipeline
COPY quality /src/quality
COPY warehouse /src/warehouse
COPY readers /src/readers
COPY methods /src/methods
COPY contracts /src/contracts
RUN pip install --no-cache-dir --constraint /src/requirements.txt "/src[dask]" \
    && useradd --create-home --uid 1000 stocktake \
    && install -d -o stocktake /srv/stocktake /srv/backups

ENV DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS=false \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/home/stocktake/ui

USER stocktake
WORKDIR /srv/stocktake
CMD ["prefect", "worker", "start", "--pool", "stocktake", "--type", "process"]
