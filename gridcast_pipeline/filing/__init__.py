"""Seals results as a filing, and verifies one."""
