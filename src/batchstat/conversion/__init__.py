"""`batchstat convert`: punched cards into tables and statements, with a check of the figures."""
