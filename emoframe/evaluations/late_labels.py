"""Label epochs once all of a dataset's are known, where one recording cannot tell."""

from collections import Counter
from dataclasses import replace

from moabb.paradigms.base import BaseParadigm

from emoframe.engine.extraction import Member
from emoframe.evaluations.cohorts import epoch_table


def with_late_labels(members: list[Member], paradigm: BaseParadigm) -> list[Member]:
    """Apply a paradigm's ``label_epochs``, if it has one.

    The epochs that keep a label get a ``feature_row``: their place among their recording's
    features, which all labellings share.
    """
    filled = [member for member in members if len(member.info.metadata)]
    if not filled or not getattr(paradigm, "labels_late", False):
        return members
    table = epoch_table(filled)
    table = paradigm.label_epochs(table.assign(feature_row=table.groupby("source").cumcount()))
    labelled = {}
    for position, own in table.groupby("source"):
        source, info = filled[position]
        kept = own["label"] != ""
        dropped = Counter(info.dropped) + Counter({paradigm._unlabelled_late: sum(~kept)})
        metadata = own[kept].reset_index(drop=True)
        labelled[id(source)] = replace(info, metadata=metadata, dropped=dict(dropped))
    return [Member(source, labelled.get(id(source), info)) for source, info in members]
