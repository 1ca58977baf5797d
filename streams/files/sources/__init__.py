"""From bytes to rows: pipes, archives, encodings, delimiters, workbooks and tables in memory."""
