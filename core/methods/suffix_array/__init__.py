"""Seeds that grow until they score enough (GHOSTX: Suzuki 2015, chapter 3)."""
