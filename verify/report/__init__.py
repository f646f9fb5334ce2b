"""The report and the workbook, and the checks that an audit makes of them."""

from verify.report.page import check_report, render_report
from verify.report.workbook import check_workbook, render_workbook

__all__ = ["check_report", "check_workbook", "render_report", "render_workbook"]
