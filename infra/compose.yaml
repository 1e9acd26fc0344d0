# Run ./make-secrets.sh, set RECIPES and ATLAS in .env, then: docker compose up --build
name: marine-atlas

x-image: &image
  image: marine-atlas:0.1.0
  pull_policy: never
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-reader: &reader
  AWS_ENDPOINT_URL: http://s3:8333
  AWS_DEFAULT_REGION: us-east-1
  AWS_EC2_METADATA_DISABLED: "true"
  AWS_ACCESS_KEY_ID: reader
  AWS_SECRET_ACCESS_KEY: ${S3_READER_SECRET:?run make-secrets.sh}

x-writer: &writer
  <<: *reader
  AWS_ACCESS_KEY_ID: writer
  AWS_SECRET_ACCESS_KEY: ${S3_WRITER_SECRET:?run make-secrets.sh}

# Whoever can reach a Dask cluster can run code on it, so each side must show a certificate.
x-dask: &dask
  DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION: "True"
  DASK_DISTRIBUTED__COMM__DEFAULT_SCHEME: tls
  DASK_DISTRIBUTED__COMM__TLS__CA_FILE: /run/secrets/ca.pem
  DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT: /run/secrets/dask.pem
  DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY: /run/secrets/dask.key
  DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__CERT: /run/secrets/dask.pem
  DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__KEY: /run/secrets/dask.key
  DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT: /run/secrets/dask.pem
  DASK_DISTRIBUTED__COMM__TLS__WORKER__KEY: /run/secrets/dask.key
  # Tasks leave nothing to spill, so a paused worker would never resume.
  DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE: "False"
  DASK_DISTRIBUTED__WORKER__MEMORY__SPILL: "False"
  DASK_DISTRIBUTED__WORKER__MEMORY__TARGET: "False"

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_DB: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run make-secrets.sh}
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [database]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 20

  prefect:
    <<: *image
    build: { context: .., dockerfile: infra/Dockerfile }
    command: [prefect, server, start, --host, 0.0.0.0]
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD:?}@postgres/prefect
      PREFECT_SERVER_API_AUTH_STRING: admin:${PREFECT_PASSWORD:?run make-secrets.sh}
      PREFECT_SERVER_UI_API_URL: /api
    ports: ["127.0.0.1:4200:4200"]
    networks: [default, database]
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      retries: 40

  prefect-worker:
    <<: *image
    command: [/opt/marine-atlas/infra/start-worker.sh]
    environment:
      <<: [*writer, *dask]
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: admin:${PREFECT_PASSWORD:?}
      MARINE_ATLAS_RECIPES: /recipes
    volumes: ["${RECIPES:?set it in .env}:/recipes:ro"]
    secrets: [ca.pem, dask.pem, dask.key]
    depends_on:
      prefect: { condition: service_healthy }
      buckets: { condition: service_completed_successfully }

  dask-scheduler:
    <<: *image
    command: [dask, scheduler, --protocol, tls, --no-dashboard, --dashboard-address, "127.0.0.1:8787"]
    environment: *dask
    secrets: [ca.pem, dask.pem, dask.key]
    depends_on: [prefect]

  dask-worker:
    <<: *image
    command:
      [dask, worker, "tls://dask-scheduler:8786", --nthreads, "1", --memory-limit, 3GB,
       --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    environment:
      <<: [*writer, *dask]
    # Files that a recipe names must be at the same path here.
    volumes: ["${RECIPES:?set it in .env}:/recipes:ro"]
    secrets: [ca.pem, dask.pem, dask.key]
    depends_on: [dask-scheduler]
    deploy:
      replicas: 2
      resources:
        limits: { cpus: "1", memory: 3500M }

  s3:
    <<: *image
    # Only the S3 port leaves the container: SeaweedFS's inner parts ask for no key.
    command:
      [weed, server, -dir=/data, -ip=127.0.0.1, -ip.bind=127.0.0.1, -master.telemetry=false,
       -master.peers=none, -master.volumeSizeLimitMB=1024, -volume.max=0, -s3, -s3.ip.bind=0.0.0.0,
       -s3.port.iceberg=0, -s3.port.lance=0, -s3.config=/run/secrets/s3.json]
    environment:
      WEED_JWT_FILER_SIGNING_KEY: ${S3_SIGNING_KEY:?run make-secrets.sh}
    volumes: ["s3:/data"]
    secrets: [s3.json]
    ports: ["127.0.0.1:8333:8333"]
    networks: [default, map]
    depends_on: [prefect]

  buckets:
    <<: *image
    restart: "on-failure:20"
    command:
      [python, -c, "import s3fs; s3 = s3fs.S3FileSystem(); [s3.exists(b) or s3.mkdir(b) for b in ('atlases', 'hindcasts')]"]
    environment:
      <<: *reader
      AWS_ACCESS_KEY_ID: admin
      AWS_SECRET_ACCESS_KEY: ${S3_ADMIN_SECRET:?run make-secrets.sh}
    depends_on: [s3]

  jupyter:
    <<: *image
    command: [jupyter, lab, --no-browser, --ip, 0.0.0.0, --notebook-dir, /home/atlas/notebooks]
    environment:
      <<: *reader
      JUPYTER_TOKEN: ${JUPYTER_TOKEN:?run make-secrets.sh}
    volumes: ["notebooks:/home/atlas/notebooks"]
    ports: ["127.0.0.1:8888:8888"]
    depends_on: [s3]

  # It has no password, so it shares a network with the storage alone. It restarts until the
  # atlas has been built.
  map:
    <<: *image
    command: [marine-atlas, serve, "${ATLAS:?set it in .env}", --host, 0.0.0.0, --allow-host, localhost]
    environment: *reader
    ports: ["127.0.0.1:8000:8000"]
    networks: [map]
    depends_on: [s3]

networks:
  default: {}
  map: {}
  database: { internal: true }

volumes:
  postgres: {}
  s3: {}
  notebooks: {}

secrets:
  ca.pem: { file: secrets/ca.pem }
  dask.pem: { file: secrets/dask.pem }
  dask.key: { file: secrets/dask.key }
  s3.json: { file: secrets/s3.json }
