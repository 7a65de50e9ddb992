"""From received samples to detected data: the estimators and detectors, and what they share."""
