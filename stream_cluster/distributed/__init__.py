"""`--scheduler`: the same kernels, called by Dask's workers. Only `connection` and `workers` know of Dask."""
