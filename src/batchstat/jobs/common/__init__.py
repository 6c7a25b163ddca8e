"""What two or more programs need."""
