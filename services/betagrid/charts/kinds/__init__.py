"""The charts that suit any model. A model's own are in its face."""
