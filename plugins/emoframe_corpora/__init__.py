"""The public emotion data sets, read from the user's own download, and their usual protocols."""

from emoframe import Component, hookimpl


@hookimpl
def emoframe_datasets() -> list[Component]:
    """List the data sets."""
    return [
        Component("deap", "emoframe_corpora.deap:DEAP", "DEAP: 32 subjects rate 40 music videos."),
        Component(
            "seed",
            "emoframe_corpora.seed:SEED",
            "SEED: 15 subjects, three sessions of 15 clips, three classes.",
        ),
        Component(
            "seed-iv",
            "emoframe_corpora.seed:SEEDIV",
            "SEED-IV: 15 subjects, three sessions of 24 clips, four classes.",
        ),
        Component(
            "dreamer",
            "emoframe_corpora.dreamer:DREAMER",
            "DREAMER: 23 subjects rate 18 clips; Emotiv EPOC.",
        ),
        Component(
            "amigos",
            "emoframe_corpora.amigos:AMIGOS",
            "AMIGOS: 40 subjects rate 20 videos; Emotiv EPOC.",
        ),
        Component(
            "faced", "emoframe_corpora.faced:FACED", "FACED: 123 subjects, 28 clips, nine emotions."
        ),
        Component(
            "gameemo",
            "emoframe_corpora.gameemo:GAMEEMO",
            "GAMEEMO: 28 subjects play four games; Emotiv EPOC.",
        ),
    ]


@hookimpl
def emoframe_studies() -> list[Component]:
    """List a ready study for each data set."""
    return [
        Component(
            "deap",
            "emoframe_corpora.studies:deap",
            "The baselines on your copy of DEAP, by its usual protocols.",
        ),
        Component(
            "seed",
            "emoframe_corpora.studies:seed",
            "The baselines on your copy of SEED, by its usual protocols.",
        ),
        Component(
            "seed-iv",
            "emoframe_corpora.studies:seed_iv",
            "The baselines on your copy of SEED-IV, by its usual protocols.",
        ),
        Component(
            "dreamer",
            "emoframe_corpora.studies:dreamer",
            "The baselines on your copy of DREAMER, by its usual protocols.",
        ),
        Component(
            "amigos",
            "emoframe_corpora.studies:amigos",
            "The baselines on your copy of AMIGOS, by its usual protocols.",
        ),
        Component(
            "faced",
            "emoframe_corpora.studies:faced",
            "The baselines on your copy of FACED, by its usual protocols.",
        ),
        Component(
            "gameemo",
            "emoframe_corpora.studies:gameemo",
            "The baselines on your copy of GAMEEMO, by its usual protocols.",
        ),
    ]
