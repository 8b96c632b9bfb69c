"""The largest |sum| / √size over all eligible regions, exactly."""
