"""Results as spreadsheets, charts and reports.

`session_report` and `study_report` build a `document` from the tables and charts of the other modules, and
`report_file` writes it as HTML or PDF. `hrv_export` and `table_export` make rows for `spreadsheets`.
"""
