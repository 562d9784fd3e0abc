"""The public emotion data sets, read from the user's own download, and their usual protocols."""

from emoframe import Component, hookimpl

_DATASETS = {
    "deap": ("deap:DEAP", "DEAP: 32 subjects rate 40 music videos."),
    "seed": ("seed:SEED", "SEED: 15 subjects, three sessions of 15 clips, three classes."),
    "seed-iv": ("seed:SEEDIV", "SEED-IV: 15 subjects, three sessions of 24 clips, four classes."),
    "dreamer": ("dreamer:DREAMER", "DREAMER: 23 subjects rate 18 clips; Emotiv EPOC."),
    "amigos": ("amigos:AMIGOS", "AMIGOS: 40 subjects rate 20 videos; Emotiv EPOC."),
    "faced": ("faced:FACED", "FACED: 123 subjects, 28 clips, nine emotions."),
    "gameemo": ("gameemo:GAMEEMO", "GAMEEMO: 28 subjects play four games; Emotiv EPOC."),
}


@hookimpl
def emoframe_datasets() -> list[Component]:
    """List the data sets."""
    return [
        Component(name, f"emoframe_corpora.{target}", summary)
        for name, (target, summary) in _DATASETS.items()
    ]


@hookimpl
def emoframe_studies() -> list[Component]:
    """List a ready study for each data set."""
    return [
        Component(
            name,
            f"emoframe_corpora.studies:{name.replace('-', '_')}",
            f"The baselines on your copy of {name.upper()}, by its usual protocols.",
        )
        for name in _DATASETS
    ]
