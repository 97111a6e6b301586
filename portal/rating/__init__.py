"""Usage and a tariff in, explained lines out. No database and no clock."""
