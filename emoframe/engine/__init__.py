"""Where work runs and where it is kept: executors, the feature cache and the result store."""
