# One image for every part but PostgreSQL. From the repository's root:
#   docker build -f infra/Dockerfile -t marine-atlas:0.1.0 .
FROM python:3.11-slim-bookworm

ENV PYTHONUNBUFFERED=1 \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/home/atlas/.prefect/ui \
    NUMBA_CACHE_DIR=/home/atlas/.cache/numba \
    MALLOC_TRIM_THRESHOLD_=67108864 \
    MALLOC_MMAP_THRESHOLD_=16777216

WORKDIR /opt/marine-atlas
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY src src
# Rasterio's wheel takes libexpat from the system, and this base image has none.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && pip install --no-cache-dir --constraint constraints.txt ".[stack]" \
    && useradd --create-home --uid 10001 atlas \
    && install -d -o atlas /data
COPY flows flows
COPY --chown=atlas notebooks /home/atlas/notebooks
COPY --chmod=755 infra/start-worker.sh infra/

USER 10001
WORKDIR /home/atlas
# The notebooks open this atlas, and building it leaves the compiled code for every worker.
RUN marine-atlas demo && rm -rf .prefect
CMD ["marine-atlas", "--help"]
