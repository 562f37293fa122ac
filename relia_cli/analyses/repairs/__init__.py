"""Events that recur."""
