# Three images that share their lower layers. The last, which is the default, does the work:
#   docker build -f infra/Dockerfile -t marine-atlas:0.1.0 .
ARG SEAWEEDFS=chrislusf/seaweedfs:4.48

FROM python:3.14-slim-bookworm AS base
ENV PYTHONUNBUFFERED=1 \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/home/atlas/.prefect/ui \
    NUMBA_CACHE_DIR=/home/atlas/.cache/numba \
    MALLOC_TRIM_THRESHOLD_=134217728 \
    MALLOC_MMAP_THRESHOLD_=33554432
# Rasterio's wheel takes libexpat from the system, and this base image has none.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 10001 atlas \
    && install -d -o atlas /data /home/atlas/.cache /home/atlas/.cache/numba
WORKDIR /home/atlas

# ${SEAWEEDFS} has a tag.
# hadolint ignore=DL3006
FROM ${SEAWEEDFS} AS seaweedfs

FROM base AS storage
COPY --from=seaweedfs /usr/bin/weed /usr/local/bin/
USER 10001

# The package is built apart from its libraries, so that a change of source installs none again.
FROM base AS package
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY src src
RUN pip install --no-cache-dir --no-deps --prefix /package .

# The list alone is passed on, so that no other edit of pyproject.toml installs the libraries again.
FROM base AS lists
ARG EXTRAS=grib
WORKDIR /lists
COPY pyproject.toml constraints.txt ./
RUN python -c "import sys, tomllib; \
project = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
extras = lambda names: [each for name in names.split(',') if name \
for line in project['optional-dependencies'][name.strip()] \
for each in (extras(line[13:-1]) if line.startswith('marine-atlas[') else [line])]; \
print(*project['dependencies'], *extras(sys.argv[1]), sep='\n')" "$EXTRAS" >atlas.txt

FROM base AS libraries
COPY --from=lists /lists/atlas.txt /lists/constraints.txt /opt/marine-atlas/
# The libraries' own test suites are large, and nothing imports them.
RUN pip install --no-cache-dir --constraint /opt/marine-atlas/constraints.txt \
        --requirement /opt/marine-atlas/atlas.txt \
    && find /usr/local/lib/python3.14/site-packages -type d -name tests -prune -exec rm -r {} +

FROM libraries AS notebook
# constraints.txt pins them.
# hadolint ignore=DL3013
RUN pip install --no-cache-dir --constraint /opt/marine-atlas/constraints.txt anywidget jupyterlab
COPY --chown=atlas notebooks notebooks
COPY --from=package /package /usr/local
USER 10001
CMD ["jupyter", "lab", "--no-browser", "--ip", "0.0.0.0", "--notebook-dir", "notebooks"]

FROM libraries AS atlas
COPY flows /opt/marine-atlas/flows
COPY --chmod=755 infra/start-worker.sh infra/make-secrets.sh infra/wait-for.py infra/build-demo.py /opt/marine-atlas/infra/
COPY --from=package /package /usr/local
USER 10001
ENTRYPOINT ["python", "/opt/marine-atlas/infra/wait-for.py"]
CMD ["marine-atlas", "--help"]
