"""The studies' tables and figures, each with its title and caption."""

from typing import Any

from emoframe.evaluations import Results
from emoframe.study import Study, Workspace
from emoframe_spuler2015 import figures, tables
from emoframe_spuler2015.detection import EVERYONE

TEMPORAL, ASYNC, DETECTOR = "spuler2015-temporal", "spuler2015-async", "spuler2015-detector"
SYNCHRONOUS = [TEMPORAL, "spuler2015-spectral", "spuler2015-combined"]

_ASYNC_FREQUENCIES = 12

Parts = dict[str, Results]


def add_all(workspace: Workspace, locked: Parts, sliding: Parts, detected: Parts) -> None:
    """Add the exhibits of the synchronous contrasts, the asynchronous ones and the detector."""
    if not (parts := locked | sliding | detected):
        return
    judged = tables.verdicts(parts)
    if locked:
        workspace.add_table(
            "synchronous",
            tables.synchronous(locked, judged, SYNCHRONOUS),
            "Scores on epochs locked to errors. For execution errors in the original recordings "
            "the slides report 67.1 % (temporal), 62.2 % (spectral) and 67.0 % (both). The "
            f"table of verdicts has each score's chance level, interval and marks.{_how(locked)}",
            title="Synchronous classification, by kind of feature",
        )
    if sliding:
        workspace.add_table(
            "asynchronous",
            tables.asynchronous(sliding, judged, ASYNC),
            "Scores on sliding windows, and by event. chance_share is what the same alarms would "
            "catch of errors at random times, and caught_share is tested against it. On the "
            "original recordings, with other window labels, the slides report a balanced accuracy "
            "of 52.6 % and an AUC of 0.52. chance, the interval and verdict are the balanced "
            f"accuracy's; the false alarms are not tested.{_how(sliding)}",
            title="Asynchronous classification, by the slides' method",
        )
        for results in detected.values():
            add_alarms(workspace, results, _how(detected))
        curves = {name: (results, ASYNC) for name, results in sliding.items()}
        curves |= {name: (results, DETECTOR) for name, results in detected.items()}
        add_curves(workspace, curves, _how(sliding | detected))
        workspace.add_figure(
            "selected-channels",
            figures.selected_channels(sliding, ASYNC, _ASYNC_FREQUENCIES),
            "Where the features that R squared selects in the training folds lie.",
            title="The channels that the slides' asynchronous method selects",
        )
    workspace.add_table(
        "confusion",
        tables.confusion(locked | sliding, judged, [TEMPORAL, ASYNC]),
        "Predictions by true class, counted over all subjects. The shares describe those "
        "counts and are not tested; score, chance and verdict are the pipeline's.",
        title="Confusion matrices",
    )
    firsts = dict([*locked.items()][:1] + [*sliding.items()][:1])
    workspace.add_table(
        "alternatives",
        tables.alternatives(firsts, judged),
        "Burg's spectrum and the weighted linear SVM beside Welch's spectrum and ridge. "
        f"chance, the interval and verdict are the balanced accuracy's.{_how(firsts)}",
        title="The original paper's spectrum and classifier",
    )
    workspace.add_table(
        "verdicts",
        judged,
        "Every score by epoch or window, with its chance level, interval and marks. A subject's "
        f"p-values allow for the number of pipelines, but not for that of subjects.{_how(parts)}",
        title="Verdicts by subject",
    )


def add_waveforms(workspace: Workspace, study: Study, subject: Any) -> None:
    """Add the figure of one subject's epochs, as a study cuts them."""
    (dataset,) = study.make_datasets()
    epochs, labels, _ = study.make_paradigm().get_data(dataset, [subject], return_epochs=True)
    workspace.add_figure(
        "waveforms",
        figures.waveforms(epochs, labels),
        f"Subject {subject}: class averages at the channel where they differ most, and the "
        "share of variance that the classes explain. It describes all epochs; it is no score.",
        title="Error potentials, and where the classes differ",
    )


def add_alarms(workspace: Workspace, results: Results, note: str = "") -> tuple[str, str]:
    """Add the table of alarms; return, in words, the first pipeline's result and the others'."""
    table = tables.alarms(results)
    workspace.add_table(
        "alarms",
        table,
        "An alarm within 0.5 s of an error's onset catches it, and any other is false. "
        "chance_share is what the same alarms would catch of errors at random times, and the "
        "verdict says whether caught_share is above it. The false alarms are counted, and not "
        f"tested.{note}",
        title="Errors caught and false alarms",
    )
    several = table["dataset"].nunique() > 1
    first, *others = (
        f"{f'On {row.dataset}, ' if several else ''}{row.pipeline} catches "
        f"{100 * row.caught_share:.0f} % of errors (chance: {100 * row.chance_share:.0f} %; "
        f"{'; '.join(filter(None, [row['caught_share verdict'], row.marks]))}), with "
        f"{row.false_alarms_per_minute:.1f} false alarms a minute."
        for _, row in table[table["subject"] == EVERYONE].iterrows()
    )
    return first, " ".join(others)


def add_curves(
    workspace: Workspace, curves: dict[str, tuple[Results, str]], note: str = ""
) -> None:
    """Add the operating curves; see :func:`figures.operating_curves`."""
    workspace.add_figure(
        "operating-curves",
        figures.operating_curves(curves),
        "Errors caught against false alarms as the threshold moves, as means over subjects. A "
        "circle is the threshold that training chose, whose verdict is in the tables; the other "
        f"points are not tested. Dotted lines are chance.{note}",
        title="Operating curves",
    )


def _how(parts: Parts) -> str:
    """Name the parts that were not evaluated as in the slides."""
    evaluations = {name: results.info["evaluation"] for name, results in parts.items()}
    others = [
        f"{name} ({how['name']}, {how['split']} folds)"
        for name, how in evaluations.items()
        if (how["name"], how["split"]) != ("within-subject", "chronological")
    ]
    lead = " Not in the slides' chronological folds within each subject: "
    return f"{lead}{'; '.join(others)}." if others else ""
