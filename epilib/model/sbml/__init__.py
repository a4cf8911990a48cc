"""SBML, levels 1 to 3. Reading needs python-libsbml, and writing does not."""
