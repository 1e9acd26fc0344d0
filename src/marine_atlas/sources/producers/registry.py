"""Which producer wrote a dataset."""

import xarray as xr

from marine_atlas.sources.producers import by_name
from marine_atlas.sources.producers.constituent_grids import CONSTITUENT_GRID
from marine_atlas.sources.producers.dflow import DFLOW
from marine_atlas.sources.producers.era5 import ARCO_ERA5, ERA5
from marine_atlas.sources.producers.fvcom import FVCOM
from marine_atlas.sources.producers.ingested import INGESTED
from marine_atlas.sources.producers.mike import MIKE
from marine_atlas.sources.producers.producer import Producer
from marine_atlas.sources.producers.roms import ROMS
from marine_atlas.sources.producers.schism import SCHISM
from marine_atlas.sources.producers.swan import SWAN
from marine_atlas.sources.producers.telemac import TELEMAC
from marine_atlas.sources.producers.wavewatch import WAVEWATCH

# The surest signs come first: a format, then a mesh's dimensions, then variables' names.
_PRODUCERS = (
    *(by_name.PROFILER, CONSTITUENT_GRID),
    *(INGESTED, MIKE, TELEMAC, by_name.NDBC, by_name.SAM, by_name.COOPS, by_name.WPTO),
    *(SCHISM, FVCOM, ROMS, DFLOW),
    *(ARCO_ERA5, WAVEWATCH, by_name.NORA3, by_name.COPERNICUS, SWAN, ERA5),
    *(by_name.TABLE, by_name.CF),
)


def producer_of(dataset: xr.Dataset) -> Producer:
    return next(producer for producer in _PRODUCERS if producer.recognises(dataset))
