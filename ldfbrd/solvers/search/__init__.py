"""The heuristic: multi-start simulated annealing over centres, routes, stops and stations.

`method` schedules the stages and `params` tunes them. `annealing` drives the compiled ruin and
recreate in `kernels`. `centre_search` and `surrogate` choose centres, and `crossover` and
`route_pool` combine solutions.
"""
