"""system: the reliability and availability of a block diagram."""
