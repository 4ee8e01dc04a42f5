"""Seeds in ten letters, filtered by clusters of their surroundings (GHOSTZ: Suzuki 2015, chapter 4)."""
