"""Running over many inputs, in several processes or on a Dask cluster."""
