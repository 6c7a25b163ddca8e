"""Results put for a reader, in the forms that several programs share."""
