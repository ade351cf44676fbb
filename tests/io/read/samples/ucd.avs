# A plate of two triangles
4 2 1 0 0
1 0 0 0
2 2 0 0
3 2 1 0
4 0 1 0
1 1 tri 1 2 3
2 2 tri 1 3 4
1 1
heat, K
1 0.5
2 1.5
3 2.5
4 3.5
