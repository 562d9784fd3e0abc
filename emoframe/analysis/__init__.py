"""Statistics, the audit, importance, figures and the report."""
