from .audit import Audit as Audit
from .report import write_report as write_report
