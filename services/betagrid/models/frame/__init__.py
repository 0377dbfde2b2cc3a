"""A plane frame of beams and stays, solved for many samples at once. Units are kN and m."""
