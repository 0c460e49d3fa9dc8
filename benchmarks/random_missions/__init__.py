"""Seeded missions that physics allows, each judged against what it must cost."""
