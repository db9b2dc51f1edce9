"""Special functions, roots, sorting, correlation matrices and contours."""
