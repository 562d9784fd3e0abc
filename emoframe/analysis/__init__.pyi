from .audit.outcome import Audit as Audit
from .report.files import write_report as write_report
