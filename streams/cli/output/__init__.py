"""What commands print: tables, files, reports and logs."""
