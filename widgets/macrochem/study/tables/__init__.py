"""From a file or DataFrame to a table with a header: encodings, separators, sheets and title rows."""
