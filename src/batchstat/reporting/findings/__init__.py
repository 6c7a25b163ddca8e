"""The rules that make claims from a fit. `printer/editions` words the claims."""
