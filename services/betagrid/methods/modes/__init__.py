"""Takes a study's expressions apart at every min, max, abs, where and comparison, and at the jumps of its variables.

A margin that switches between terms shows only one of them at a time, so the one in the smallest unit hides the others
from anything that follows the margin downhill. Taken apart, a limit state fails if any of its modes does, and a mode if
all of its conditions hold. Each condition is smooth, and is followed on its own scale.
"""
