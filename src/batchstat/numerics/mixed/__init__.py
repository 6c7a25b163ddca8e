"""Mixed models: covariance structures, REML, and Kenward and Roger's tests."""
