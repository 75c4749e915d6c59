// The source of the meshes beside it: gmsh -2 plate.geo -format msh22 (or msh41), and -order 2.
// plate-partitioned has three partitions with ghost cells, and plate-parametric has Mesh.SaveParametric = 1.
// plate-turned also has: Physical Surface("turned") = {-1, -2};
Point(1) = {0, 0, 0, 0.5}; Point(2) = {2, 0, 0, 0.5}; Point(3) = {2, 1, 0, 0.5}; Point(4) = {0, 1, 0, 0.5};
Point(5) = {1, 0, 0, 0.5}; Point(6) = {1, 1, 0, 0.5};
Line(1) = {1, 5}; Line(2) = {5, 2}; Line(3) = {2, 3}; Line(4) = {3, 6}; Line(5) = {6, 4}; Line(6) = {4, 1};
Line(7) = {5, 6};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
// This half runs clockwise.
Curve Loop(2) = {7, -4, -3, -2}; Plane Surface(2) = {2};
Physical Curve("hot end") = {6}; Physical Curve(12) = {3};
Physical Surface("plate") = {1, 2}; Physical Surface("right half") = {2};
