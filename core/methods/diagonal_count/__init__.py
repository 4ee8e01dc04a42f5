"""The targets with the most matches of short words on one diagonal (Ristov, Vaser and Šikić 2017)."""
