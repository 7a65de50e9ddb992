"""Samples in, results out, in order: the front end, the framer, the workers, and their chain."""
