"""From a reader's batches to a store, through scratch: number the ids, merge repeats, order the rows, sort the arcs."""
