"""The options that several analyses share, as dataclasses that validate themselves."""
