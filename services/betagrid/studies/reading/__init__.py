"""From a study file's keys to its model, its method and its grid. Each key is checked as it is read."""
