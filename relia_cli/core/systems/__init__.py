"""From parts to systems: block diagrams, and the demand for spares."""
