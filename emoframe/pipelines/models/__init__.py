"""Estimators from features to predictions."""
