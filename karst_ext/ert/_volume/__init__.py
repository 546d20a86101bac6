"""The 3D solver behind `Solver`: its meshes, elements and sensitivities."""
