"""Cards, their layouts, and the FORTRAN input rules."""
