#!/bin/sh
# Runs the Compose stack with Docker or Podman. ENGINE names one, where there are both.
#   stack.sh up              builds and starts it, and builds the demo region
#   stack.sh build           only builds the images
#   stack.sh engine          names the engine that it would use
#   stack.sh compose ARGS    runs Compose on it, as in: stack.sh compose logs prefect-worker
# STACK_FOLDER holds compose.yaml, and gets the secrets and the recipes. By default it is this one.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
cd "${STACK_FOLDER:-$root/infra}"

fail() {
    echo "$1" >&2
    exit 2
}

if [ -z "${ENGINE:-}" ]; then
    ENGINE=podman
    # Podman can install itself under Docker's name.
    if docker --version 2>/dev/null | grep -q ^Docker && docker compose version >/dev/null 2>&1; then
        ENGINE=docker
    fi
fi
command -v "$ENGINE" >/dev/null || fail "The stack needs Docker with its Compose plugin, or Podman."

setting() {
    value=$(printenv "$1" || sed -n "s/^$1=//p" .env 2>/dev/null || true)
    echo "${value:-$2}"
}

compose() {
    if [ "$ENGINE" = docker ]; then
        docker compose "$@"
    else
        make --silent --no-print-directory -C "$root" BIN=.venv/bin .venv/bin/podman-compose >&2
        "$root/.venv/bin/podman-compose" "$@"
    fi
}

build() {
    seaweedfs=${SEAWEEDFS:-$(sed -n 's/^ARG SEAWEEDFS=//p' "$root/infra/Dockerfile")}
    if [ "$ENGINE" = podman ]; then
        # Many Podmans have no registry for a short name. This form means Docker's.
        for image in python:3.14-slim-bookworm postgres:17 "$seaweedfs"; do
            podman image exists "$image" || podman pull "docker://$image"
        done
    fi
    for target in atlas notebook storage; do
        name=marine-atlas-$target
        "$ENGINE" build --file "$root/infra/Dockerfile" --target $target --tag "${name%-atlas}:0.1.0" \
            --build-arg "SEAWEEDFS=$seaweedfs" --build-arg "EXTRAS=$(setting EXTRAS grib)" "$root"
    done
}

settle_in() {
    # In the image, whose OpenSSL is known to be new enough.
    "$ENGINE" run --rm --network none --log-driver none marine-atlas:0.1.0 sh -ec \
        '/opt/marine-atlas/infra/make-secrets.sh /data; tar -C /data -cf - secrets .env' | tar -xopf -
    [ -e .env ] || fail "The secrets could not be made."
    mkdir -p recipes
    for file in "$root/infra/demo.toml" "$root"/src/marine_atlas/devices/examples/*.csv; do
        [ -e "recipes/${file##*/}" ] || install -m 644 "$file" recipes/
    done
    chmod a+rx recipes
}

up() {
    build
    [ -e .env ] || settle_in
    BUILT=$("$ENGINE" image inspect --format '{{.Id}}' marine-atlas:0.1.0 \
        marine-atlas-notebook:0.1.0 marine-atlas-storage:0.1.0 | cksum | cut -d' ' -f1)
    export BUILT
    compose up --detach
    addresses="
  The map      http://localhost:$(setting MAP_PORT 8000)
  JupyterLab   http://localhost:$(setting JUPYTER_PORT 8888)   sign in with JUPYTER_TOKEN
  Prefect      http://localhost:$(setting PREFECT_PORT 4200)   sign in with admin:PREFECT_PASSWORD

Those secrets are in $PWD/.env, and the recipes in $(setting RECIPES recipes | sed "s|^\./|$PWD/|").
\`make stack-down\` stops it all, and keeps the data."
    echo "$addresses"
    compose exec -T prefect-worker timeout 3600 python /opt/marine-atlas/infra/wait-for.py \
        python /opt/marine-atlas/infra/build-demo.py ||
        fail "The demo region was not built. To see why: infra/stack.sh compose logs"
    printf '\nThe stack is ready.\n%s\n' "$addresses"
}

case "${1:-}" in
    up) up ;;
    compose) shift && compose "$@" ;;
    build) build ;;
    engine) echo "$ENGINE" ;;
    *) fail "Say: stack.sh up, or stack.sh compose ARGS" ;;
esac
