"""The Zarr CSR store: its layout, and reading and writing it a chunk at a time."""
