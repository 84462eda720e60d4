"""LPs and MIPs in general, and HiGHS."""
