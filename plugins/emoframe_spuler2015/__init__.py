"""The spuler2015 plugin."""
