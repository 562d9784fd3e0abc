from .audit.outcome import Audit as Audit
from .comparing import Comparison as Comparison
from .comparing import compare as compare
from .report.files import write_report as write_report
