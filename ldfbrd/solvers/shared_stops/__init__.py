"""A lower bound for lines whose points share their stops, as addresses and fine grids do.

A route there has a few stops and dozens of points, and labelling would try every subset of the
points. Here column generation prices paths of nodes instead, and chooses each path's riders at
once.
"""
