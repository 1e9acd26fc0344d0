"""Runs the flow on the user's Prefect server, or on an embedded one where none is set."""

import os
import sys

from marine_atlas.errors import InputError
from marine_atlas.storage.secrets import without_secrets

# Prefect reads these once, at its first import. The user's own values stand.
_DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
}


def configured_server() -> str | None:
    """The address of the user's server, once it is known to answer."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)

    from prefect.client.orchestration import get_client
    from prefect.settings import get_current_settings

    if url := get_current_settings().api.url:
        with get_client(sync_client=True) as client:
            if client.api_healthcheck() is not None:
                raise InputError(
                    f"No Prefect server answers at {without_secrets(url)}. Start it, correct "
                    "PREFECT_API_URL, or unset that to use an embedded server."
                )
    return url


def run_flow(recipe: str, force: bool, accept: bool) -> str:
    """Returns the id of the build that the atlas points at afterwards."""
    url = configured_server()

    from marine_atlas.orchestration.flow import build_atlas, console_left_to_reporter

    where = f"on {without_secrets(url)}" if url else "on an embedded server, which is slow to start"
    print(f"Running the Prefect flow {where}", file=sys.stderr, flush=True)
    with console_left_to_reporter():
        return build_atlas(recipe, force, accept)
