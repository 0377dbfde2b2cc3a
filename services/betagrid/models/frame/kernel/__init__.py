"""The compiled solver of a plane frame, for many samples at once. Units are kN and m."""
