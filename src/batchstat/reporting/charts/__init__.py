"""The plots and charts that several programs draw."""
