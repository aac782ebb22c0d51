"""The streaming engine: levels, the folded-node table, passes and contraction."""
