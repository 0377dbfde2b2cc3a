"""FORM and SORM, and the search for design points that importance sampling shares with them."""
