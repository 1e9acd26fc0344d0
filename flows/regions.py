"""The entry points of the deployments in prefect.yaml."""

from marine_atlas.orchestration.flow import refresh_region
from marine_atlas.orchestration.regions import refresh_regions

__all__ = ["refresh_region", "refresh_regions"]
