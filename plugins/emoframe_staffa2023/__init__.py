"""The staffa2023 plugin."""
