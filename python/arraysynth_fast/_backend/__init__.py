"""Designs and solvers from elsewhere: their exact measure, and a problem as their objective."""
