"""A study's `life` key, and the `renews` of its random variables: reading them, checking them, and what follows age."""
