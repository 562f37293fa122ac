"""From bytes to typed columns, then one reader for each kind of data."""
