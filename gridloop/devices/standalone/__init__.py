"""The models that are a whole device by themselves."""
