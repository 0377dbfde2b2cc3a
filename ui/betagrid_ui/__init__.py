"""The web page. It reaches the service through the Python API alone."""
