# The other adjustments, and how they fare where the truth is known.
