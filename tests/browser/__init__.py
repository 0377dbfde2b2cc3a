"""A package, so that its service and its Chromium stop when its tests are over."""
