"""The record as tables, charts and files: shared by the dashboard, the report and the export."""
