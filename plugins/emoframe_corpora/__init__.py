"""The corpora plugin."""
