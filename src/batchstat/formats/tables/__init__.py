"""Tables with named columns, from delimited text, workbooks and tapes."""
