"""Branch-price-and-cut, after Pecin, Pessoa, Poggi and Uchoa (2017) and Sadykov, Uchoa and Pessoa
(2021).

Read from the top down: `tree`, `node`, `column_generation`, `pricing`, `labelling`. The master
problem and its cuts are in `partition`.
"""
