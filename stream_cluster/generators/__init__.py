"""Generated graphs, each a `Reader`, so that it can go to an edge list or straight to a store."""
