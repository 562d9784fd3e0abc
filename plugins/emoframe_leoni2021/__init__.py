"""The leoni2021 plugin."""
