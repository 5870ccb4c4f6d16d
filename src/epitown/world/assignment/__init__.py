"""Who goes where: homes, schools, workplaces and hospitals."""
