"""The names that `--format` takes. The command line imports this for its help, so it imports nothing."""

FORMATS = (
    "edgelist",
    "csv",
    "tsv",
    "snap",
    "konect",
    "graphalytics",
    "adjlist",
    "metis",
    "mtx",
    "pajek",
    "graph-txt",
    "bv",
    "parquet",
    "arrow",
    "npz",
    "commoncrawl",
)
