"""Panels, lines, marks and maps: how any slice is drawn."""
