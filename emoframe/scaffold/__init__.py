"""What gets a user started: a new plugin, a draft study, and descriptions of components."""
