"""Sources of plans that fit a record's earlier rounds."""
