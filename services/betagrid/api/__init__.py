"""The HTTP API. Each route asks a `LocalBackend` as the token's account, so it decides no rights itself."""
