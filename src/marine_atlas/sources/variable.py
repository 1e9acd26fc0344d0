"""A short name for xarray's variable, of any shape, type and dimensions."""

from typing import Any

import xarray as xr

type Variable = xr.Variable[Any, Any, Any]
