"""spares: the stock that meets a service level."""
