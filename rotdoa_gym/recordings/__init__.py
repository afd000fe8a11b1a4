"""Tools for users' own samples, on any array. No environment uses them."""
