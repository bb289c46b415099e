"""From files to typed tables and back: CSV, workbooks, numbers and findings. It knows no model."""
