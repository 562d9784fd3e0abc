"""The study file: its schema, its resolution through the registry, and its run."""

from emoframe.study.auditing import audit_study
from emoframe.study.loading import load_study
from emoframe.study.paper import PaperStudy
from emoframe.study.running import run_study
from emoframe.study.schema import Study
from emoframe.study.workspace import Workspace

__all__ = ["PaperStudy", "Study", "Workspace", "audit_study", "load_study", "run_study"]
