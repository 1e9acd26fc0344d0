"""Plans the work, fans it over Dask, and publishes the result. It knows nothing of waves."""
