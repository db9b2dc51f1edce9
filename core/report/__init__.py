"""Reports, built from results and never from widgets."""

FORMATS = {".pdf": "PDF", ".docx": "Word document (DOCX)", ".html": "Web page (HTML)", ".xlsx": "Workbook (XLSX)"}
