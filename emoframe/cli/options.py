"""Values of options that several commands take."""


def split_names(names: str | None) -> list[str] | None:
    """Read a list given as ``A,B,...``."""
    return None if names is None else [name.strip() for name in names.split(",")]
