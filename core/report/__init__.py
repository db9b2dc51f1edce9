"""Reports, built from results and never from widgets."""

FORMATS = {".pdf": "PDF", ".html": "Web page (HTML)", ".xlsx": "Workbook (XLSX)"}
